//! Content is published whole only if it can be tied to people, none of whom is private.

use orbit_hooks_protocol::{Origin, catalogue};

use super::*;

const CY: &str = "+14155550111";

type Sent = (&'static str, Value);

async fn post(world: &World, (name, data): &Sent) -> String {
    let id = orbit_hooks_backend::random_id();
    let path = if catalogue::find(Origin::Orbit, name).is_some() {
        "/orbit"
    } else {
        "/edesy"
    };
    let event = json!({ "id": id, "type": name, "created_at": world.clock.real(), "data": data });
    assert_eq!(world.post(path, event.to_string()).await.status, 200);
    id
}

async fn apply_all(world: &World, events: &[Sent]) {
    for event in events {
        post(world, event).await;
        world.drain().await;
    }
}

fn detail(world: &World, id: &str) -> Option<Value> {
    world
        .memory
        .state()
        .bus
        .iter()
        .map(|event| event["detail"].clone())
        .find(|detail| detail["id"] == id)
}

/// `whole`, or the reason why the event lost its content.
fn outcome(world: &World, id: &str, sent: &Sent) -> String {
    let detail = detail(world, id).unwrap();
    if detail["redacted"] != true {
        assert_eq!(detail["data"], sent.1);
        return "whole".into();
    }
    assert!(!detail.to_string().contains("SPOKEN"), "{detail}");
    detail["redacted_reason"].as_str().unwrap().into()
}

async fn publish(world: &World, event: &Sent) -> String {
    let id = post(world, event).await;
    world.drain().await;
    outcome(world, &id, event)
}

async fn where_ann_opted_out(more: &str) -> World {
    let world = World::of(&clinic(more)).await;
    world.call(ANN).await.tool("opt_out", Value::Null).await;
    world
}

fn voicemail(from: &str) -> Sent {
    (
        "voicemail.received",
        json!({ "voicemail_id": "vm", "from": from }),
    )
}

fn voicemail_transcript() -> Sent {
    (
        "voicemail.transcript_updated",
        json!({ "voicemail_id": "vm", "transcript": "SPOKEN", "language": "en" }),
    )
}

/// Each way in which the vendors' events lead from a person to content that does not name them.
fn chains(number: &str) -> Vec<(Vec<Sent>, Sent)> {
    let call = (
        "call.answered",
        json!({ "call_id": "c", "direction": "inbound", "from": number, "to": CLINIC }),
    );
    let summary = (
        "call.synthesis.ready",
        json!({ "call_id": "c", "summary": "SPOKEN" }),
    );
    let tool = (
        "agent.tool_called",
        json!({ "conversation_id": "cv", "input": { "order": "SPOKEN" } }),
    );
    let by_contact = (
        "agent.conversation_started",
        json!({ "conversation_id": "cv", "contact_id": "k" }),
    );
    let joined = (
        "conference.participant_joined",
        json!({ "conference_id": "cf", "call_id": "c", "phone_number": number }),
    );
    let purge = |source: &str, id: &str| {
        (
            "recording.retention_deleted",
            json!({ "source": source, "source_id": id, "download_url": "SPOKEN" }),
        )
    };
    vec![
        (vec![call.clone()], summary.clone()),
        (vec![call.clone()], purge("call", "c")),
        (vec![voicemail(number)], voicemail_transcript()),
        (vec![voicemail(number)], purge("voicemail", "vm")),
        (
            vec![
                call.clone(),
                (
                    "voicemail.received",
                    json!({ "voicemail_id": "vm", "call_id": "c" }),
                ),
            ],
            voicemail_transcript(),
        ),
        (
            vec![(
                "voicemail.received",
                json!({ "call_id": "c", "from": number }),
            )],
            summary.clone(),
        ),
        (
            vec![
                call,
                (
                    "recording.started",
                    json!({ "recording_id": "r", "call_id": "c" }),
                ),
            ],
            (
                "recording.completed",
                json!({ "recording_id": "r", "recording_url": "SPOKEN" }),
            ),
        ),
        (
            vec![(
                "conversation.created",
                json!({ "conversation_id": "cv", "recipient": number }),
            )],
            tool.clone(),
        ),
        (
            vec![
                (
                    "contact.created",
                    json!({ "contact_id": "k", "phone": number }),
                ),
                by_contact.clone(),
            ],
            tool.clone(),
        ),
        (
            vec![
                (
                    "conversation.created",
                    json!({ "conversation_id": "earlier", "contact_id": "k", "recipient": number }),
                ),
                by_contact,
            ],
            tool,
        ),
        (vec![joined.clone()], summary),
        (
            vec![joined],
            (
                "conference.ended",
                json!({ "conference_id": "cf", "participant_count": 1, "recording_url": "SPOKEN" }),
            ),
        ),
        (
            vec![(
                "call.started",
                json!({ "call_id": "e", "call_sid": "CA1", "from": number, "to": CLINIC }),
            )],
            (
                "call.analyzed",
                json!({ "call_sid": "CA1", "summary": "SPOKEN" }),
            ),
        ),
        (
            vec![(
                "call.initiated",
                json!({ "call_id": "c", "provider_call_sid": "CA1", "from": number }),
            )],
            (
                "transcript.updated",
                json!({ "call_sid": "CA1", "turn": "SPOKEN" }),
            ),
        ),
    ]
}

#[tokio::test(start_paused = true)]
async fn every_shared_id_leads_to_its_person_in_any_order() {
    for (number, expected) in [(ANN, "opted_out"), (BOB, "whole")] {
        for (mut links, content) in chains(number) {
            let world = where_ann_opted_out("").await;
            apply_all(&world, &links).await;
            assert_eq!(publish(&world, &content).await, expected, "{links:?}");

            links.reverse();
            let world = where_ann_opted_out("").await;
            let id = post(&world, &content).await;
            world.work().await;
            for link in &links {
                post(&world, link).await;
                world.work().await;
            }
            world.drain().await;
            assert_eq!(
                outcome(&world, &id, &content),
                expected,
                "backwards: {links:?}"
            );
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_chain_with_any_link_missing_is_no_tie() {
    for (links, content) in chains(BOB) {
        for lost in 0..links.len() {
            let world = World::clinic().await;
            let mut links = links.clone();
            links.remove(lost);
            apply_all(&world, &links).await;
            assert_eq!(
                publish(&world, &content).await,
                "unlinked",
                "{links:?} {content:?}"
            );
        }
    }
}

#[tokio::test(start_paused = true)]
async fn an_opt_out_or_an_erasure_after_the_link_still_counts() {
    for erased in [false, true] {
        for (links, content) in chains(ANN) {
            let world = World::of(&clinic("[privacy]\nunlinked_content = 'publish'")).await;
            apply_all(&world, &links).await;
            let id = post(&world, &content).await;
            sleep(seconds(1)).await;
            if erased {
                REGISTRY
                    .erase(&world.businesses, &world.phone(ANN))
                    .await
                    .unwrap();
            } else {
                world.call(ANN).await.tool("opt_out", Value::Null).await;
            }
            world.drain().await;
            assert_eq!(outcome(&world, &id, &content), "opted_out", "{links:?}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn unlinked_content_waits_ten_seconds_holds_nothing_up_and_keeps_its_other_fields() {
    let world = World::clinic().await;
    let started = Instant::now();
    let id = post(&world, &voicemail_transcript()).await;
    let other = post(&world, &("message.sent", json!({ "message_id": "m" }))).await;
    assert_eq!(world.work().await, [true, true]);
    assert!(detail(&world, &id).is_none() && detail(&world, &other).is_some());
    world.drain().await;
    assert_eq!(started.elapsed().as_secs(), 10);
    let detail = detail(&world, &id).unwrap();
    assert_holds!(detail, { "redacted": true, "redacted_reason": "unlinked" });
    assert_eq!(
        detail["data"],
        json!({ "voicemail_id": "vm", "language": "en" })
    );
    let lines = logs::take();
    assert!(lines.iter().all(|line| line["outcome"] != "failed"));
    assert_eq!(
        lines
            .iter()
            .filter(|line| line["EventsWithheld"] == 1)
            .count(),
        1
    );
}

#[tokio::test(start_paused = true)]
async fn publish_sends_on_what_is_still_unlinked_after_the_wait() {
    let world = where_ann_opted_out("[privacy]\nunlinked_content = 'publish'").await;
    assert_eq!(publish(&world, &voicemail_transcript()).await, "whole");
    let id = post(&world, &voicemail_transcript()).await;
    world.work().await;
    apply_all(&world, &[voicemail(ANN)]).await;
    assert_eq!(outcome(&world, &id, &voicemail_transcript()), "opted_out");
}

#[tokio::test(start_paused = true)]
async fn a_call_known_to_have_had_no_number_is_tied_and_one_whose_number_is_not_known_is_not() {
    let world = World::clinic().await;
    let summary = |id: &Value| {
        (
            "call.synthesis.ready",
            json!({ "call_id": id, "summary": "SPOKEN" }),
        )
    };
    let withheld = world.call("anonymous").await;
    let browser = world.call(Value::Null).await;
    let with_static_prompt = world.unannounced(inbound(ANN));
    assert_eq!(
        with_static_prompt.book("10:00", "Ann Lee").await["booked"],
        true
    );
    assert_eq!(
        publish(&world, &summary(&with_static_prompt.call["id"])).await,
        "unlinked"
    );
    sleep(seconds(86_400)).await;
    for call in [withheld, browser] {
        assert_eq!(publish(&world, &summary(&call.call["id"])).await, "whole");
    }
    for (number, (mut ends, expected)) in [
        (
            json!({ "direction": "inbound", "from": "Anonymous", "to": CLINIC }),
            "whole",
        ),
        (
            json!({ "direction": "outbound", "from": "+1555765****", "to": BOB }),
            "whole",
        ),
        (
            json!({ "direction": "inbound", "from": "+1415555****", "to": CLINIC }),
            "unlinked",
        ),
        (
            json!({ "direction": "inbound", "from": "+1415555XXXX", "to": CLINIC }),
            "unlinked",
        ),
        (json!({ "direction": "inbound", "to": BOB }), "unlinked"),
        (json!({ "from": "+1415555****", "to": BOB }), "unlinked"),
        (json!({ "to": CLINIC, "agent_id": "agent_123" }), "unlinked"),
    ]
    .into_iter()
    .enumerate()
    {
        ends["call_id"] = number.into();
        ends["recording_url"] = "SPOKEN".into();
        assert_eq!(
            publish(&world, &("call.completed", ends.clone())).await,
            expected,
            "{ends}"
        );
        assert_eq!(
            publish(&world, &summary(&number.into())).await,
            expected,
            "after {ends}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn ids_of_different_kinds_never_match() {
    let world = World::clinic().await;
    apply_all(
        &world,
        &[("call.answered", json!({ "call_id": "vm", "from": BOB }))],
    )
    .await;
    assert_eq!(publish(&world, &voicemail_transcript()).await, "unlinked");
}

fn joins(numbers: &[&str]) -> Vec<Sent> {
    let join = |(at, number)| {
        let data = json!({
            "conference_id": "cf", "participant_id": format!("p{at}"), "call_id": format!("c{at}"), "phone_number": number,
        });
        ("conference.participant_joined", data)
    };
    numbers.iter().enumerate().map(join).collect()
}

#[tokio::test(start_paused = true)]
async fn a_conference_is_whole_only_if_all_in_it_are_known_and_none_is_private() {
    for (numbers, counted, expected) in [
        (&[BOB, CY, CLINIC][..], 3, "whole"),
        (&[BOB, "anonymous"], 2, "whole"),
        (&[BOB, ANN], 2, "opted_out"),
        (&[BOB, CY], 3, "unlinked"),
        (&[BOB, "+1415555****"], 2, "unlinked"),
    ] {
        let world = where_ann_opted_out("").await;
        apply_all(&world, &joins(numbers)).await;
        let left = json!({ "conference_id": "cf", "participant_id": "p0", "call_id": "c0" });
        apply_all(&world, &[("conference.participant_left", left)]).await;
        for content in [
            (
                "conference.ended",
                json!({ "conference_id": "cf", "participant_count": counted, "recording_url": "SPOKEN" }),
            ),
            (
                "recording.completed",
                json!({ "conference_id": "cf", "call_id": "c0", "recording_id": "r", "recording_url": "SPOKEN" }),
            ),
            (
                "recording.completed",
                json!({ "recording_id": "r", "recording_url": "SPOKEN" }),
            ),
        ] {
            assert_eq!(
                publish(&world, &content).await,
                expected,
                "{numbers:?} {content:?}"
            );
        }
        let bobs_own = (
            "call.synthesis.ready",
            json!({ "call_id": "c0", "summary": "SPOKEN" }),
        );
        assert_eq!(publish(&world, &bobs_own).await, "whole", "{numbers:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_recording_of_a_conference_that_is_not_yet_counted_waits_for_late_joins() {
    let recording = (
        "recording.completed",
        json!({ "conference_id": "cf", "recording_url": "SPOKEN" }),
    );
    for (late, expected) in [(CY, "whole"), (ANN, "opted_out")] {
        let world = where_ann_opted_out("").await;
        let joins = joins(&[BOB, late]);
        apply_all(&world, &joins[..1]).await;
        let id = post(&world, &recording).await;
        world.work().await;
        apply_all(&world, &joins[1..]).await;
        assert_eq!(outcome(&world, &id, &recording), expected);
    }
}

#[tokio::test(start_paused = true)]
async fn a_conference_too_large_to_remember_is_withheld() {
    for (size, expected) in [(100, "whole"), (101, "unlinked")] {
        let world = World::clinic().await;
        apply_all(&world, &joins(&vec![BOB; size])).await;
        let recording = (
            "recording.completed",
            json!({ "conference_id": "cf", "recording_url": "SPOKEN" }),
        );
        assert_eq!(publish(&world, &recording).await, expected);
    }
}

#[tokio::test(start_paused = true)]
async fn a_link_is_exported_and_erased_and_holds_no_id_or_number() {
    let world = World::clinic().await;
    apply_all(
        &world,
        &[(
            "voicemail.received",
            json!({ "voicemail_id": "MARKED", "from": ANN }),
        )],
    )
    .await;
    let links = || {
        let items = world.memory.state().items.clone().into_values();
        items
            .filter(|item| item.key.pk.starts_with("id-link#"))
            .map(|item| item.data)
            .collect::<Vec<_>>()
    };
    assert_contains!(links()[0], "people");
    assert!(!world.memory.dump().contains("MARKED") && !world.memory.dump().contains(&ANN[2..]));
    assert_eq!(
        REGISTRY
            .export(&world.businesses, &world.phone(ANN))
            .await
            .unwrap()["linked_ids"],
        1
    );
    REGISTRY
        .erase(&world.businesses, &world.phone(ANN))
        .await
        .unwrap();
    assert!(links().len() == 1 && !links()[0].contains("people"));
    assert_eq!(
        REGISTRY
            .export(&world.businesses, &world.phone(ANN))
            .await
            .unwrap()["linked_ids"],
        0
    );
}

#[test]
fn a_subscription_gains_the_events_that_its_content_needs() {
    let missing = |names: &[&str]| {
        catalogue::missing_links(&names.iter().map(|it| (*it).into()).collect::<Vec<_>>())
    };
    assert_eq!(missing(&["*"]), [""; 0]);
    assert_eq!(missing(&["message.delivered", "contact.created"]), [""; 0]);
    assert_eq!(
        missing(&["voicemail.transcript_updated", "call.failed"]),
        [
            "call.answered",
            "call.completed",
            "call.initiated",
            "voicemail.received"
        ]
    );
    assert!(missing(&["recording.completed"]).contains(&"conference.participant_joined"));
    assert!(missing(&["agent.handoff_occurred"]).contains(&"conversation.created"));
    for (name, _) in catalogue::ORBIT_LINKS {
        assert!(
            catalogue::find(Origin::Orbit, name)
                .unwrap()
                .offered_names()
                .any(|it| it == *name)
        );
    }
}
