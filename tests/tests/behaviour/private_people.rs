//! Whatever happens after someone opts out, their calls' content is not published, linked or not.

use fastrand::Rng;
use jiff::Timestamp;

use super::*;

const DAY: u64 = 86_400;

/// Queues a transcript that has only `link` to say whose it is. Returns the event's id.
async fn transcript(world: &World, mut link: Value) -> String {
    link["transcript"] = json!({ "summary": "SPOKEN" });
    let id = orbit_hooks_backend::random_id();
    let event = json!({ "id": id, "type": "call.transcription.ready", "created_at": now(world), "data": link });
    assert_eq!(world.post("/orbit", event.to_string()).await.status, 200);
    id
}

fn now(world: &World) -> Timestamp {
    world.clock.business()
}

fn whole(world: &World) -> Vec<String> {
    let bus = &world.memory.state().bus;
    let whole = bus
        .iter()
        .filter(|event| event.to_string().contains("SPOKEN"));
    whole
        .map(|event| event["detail"]["id"].as_str().unwrap().to_owned())
        .collect()
}

async fn fail_to_publish(world: &World) {
    world.memory.faults.always(&["publish"], Fault::Fail);
    world.drain().await;
    world.memory.faults.heal();
}

#[tokio::test(start_paused = true)]
async fn erasure_never_makes_someone_less_private() {
    let world = World::clinic().await;
    world
        .apply(
            "contact.created",
            0,
            json!({ "contact_id": "k1", "phone": ANN }),
        )
        .await;
    let first = world.call(ANN).await;
    world.call(ANN).await.tool("opt_out", Value::Null).await;
    REGISTRY
        .erase(&world.businesses, &world.phone(ANN))
        .await
        .unwrap();
    sleep(seconds(60)).await;
    transcript(&world, json!({ "call_id": first.call["id"] })).await;
    transcript(&world, json!({ "contact_id": "k1" })).await;
    let other = transcript(
        &world,
        json!({ "call_id": world.call(BOB).await.call["id"] }),
    )
    .await;
    world.drain().await;
    assert_eq!(
        (
            world.memory.published("call.transcription.ready").len(),
            whole(&world)
        ),
        (3, vec![other])
    );
}

#[tokio::test(start_paused = true)]
async fn a_dead_letter_is_still_redacted_after_the_calls_record_has_expired() {
    let world = World::clinic().await;
    world.call(ANN).await.tool("opt_out", Value::Null).await;
    transcript(
        &world,
        json!({ "call_id": world.call(ANN).await.call["id"] }),
    )
    .await;
    world.memory.faults.always(&["get"], Fault::Fail);
    world.drain().await;
    world.memory.faults.heal();
    sleep(seconds(13 * DAY)).await;
    world.memory.redrive();
    world.drain().await;
    assert_holds!(json!(world.memory.state().bus), [{ "detail": { "redacted": true } }]);
}

#[tokio::test(start_paused = true)]
async fn a_deletion_request_that_comes_late_leaves_a_booking_made_since() {
    let world = World::clinic().await;
    world.call(ANN).await.book("10:00", "Ann").await;
    sleep(seconds(600)).await;
    let later = world.call(ANN).await.book("11:00", "Ann").await;
    world
        .apply("whatsapp.data.delete_request", 5, json!({ "user": ANN }))
        .await;
    assert_holds!(json!(world.memory.bookings()), [{ "confirmation": later["confirmation"], "name": "Ann" }]);
    assert_eq!(
        world.call(ANN).await.fact("bookings"),
        "[2026-05-19 11:00 Ann]"
    );
}

#[tokio::test(start_paused = true)]
async fn a_call_id_that_holds_a_number_is_not_logged() {
    let world = World::clinic().await;
    let mut call = inbound(ANN);
    call["id"] = format!("sip-{}-7", &ANN[1..]).into();
    world.answer(call).await;
    assert_eq!(logs::last()["call_id"], "(withheld)");
}

#[tokio::test(start_paused = true)]
async fn in_any_order_of_calls_opt_outs_erasures_expiries_and_redrives_nothing_private_is_published()
 {
    const PEOPLE: [&str; 2] = [ANN, BOB];
    let mut redacted = 0;
    let mut passed = 0;
    for seed in 0..300 {
        let world = World::clinic().await;
        let mut rng = Rng::with_seed(seed);
        let mut links = PEOPLE.map(|number| vec![json!({ "from": number })]);
        let mut opted_out = [false; 2];
        let mut whose = std::collections::HashMap::new();
        let mut days = 0;
        for step in 0..25 {
            let who = rng.usize(..2);
            let before = whole(&world).len();
            match rng.u32(..12) {
                0..=1 => {
                    links[who].push(json!({ "call_id": world.call(PEOPLE[who]).await.call["id"] }))
                }
                2 => {
                    let call = world.call(PEOPLE[who]).await;
                    opted_out[who] = call.tool("opt_out", Value::Null).await["opted_out"] == true;
                    links[who].push(json!({ "call_id": call.call["id"] }));
                }
                3 => {
                    // Another vendor's call, or a contact: known only from an event.
                    let (name, key) = rng
                        .choice([
                            ("call.answered", "call_id"),
                            ("contact.created", "contact_id"),
                        ])
                        .unwrap();
                    let id = format!("id_{step}");
                    let data = json!({ key: id, "direction": "inbound", "from": PEOPLE[who], "phone": PEOPLE[who] });
                    let event =
                        json!({ "id": id, "type": name, "created_at": now(&world), "data": data });
                    world.post("/orbit", event.to_string()).await;
                    world.drain().await;
                    links[who].push(json!({ key: id }));
                }
                4 => {
                    _ = REGISTRY
                        .erase(&world.businesses, &world.phone(PEOPLE[who]))
                        .await
                        .unwrap()
                }
                // Past a call's record, and within the 14 days that a dead letter is kept.
                5 if days < 12 => {
                    days += 3;
                    sleep(seconds(3 * DAY)).await;
                }
                6 => fail_to_publish(&world).await,
                7 => {
                    world.memory.redrive();
                    world.drain().await;
                }
                _ => {
                    _ = whose.insert(
                        transcript(&world, rng.choice(&links[who]).unwrap().clone()).await,
                        who,
                    )
                }
            }
            sleep(seconds(1)).await;
            for id in &whole(&world)[before..] {
                assert!(
                    !opted_out[whose[id]],
                    "seed {seed}, step {step}: a private transcript was published"
                );
            }
        }
        passed += whole(&world).len();
        redacted += world
            .memory
            .state()
            .bus
            .iter()
            .filter(|event| event["detail"]["redacted"] == true)
            .count();
        logs::take();
    }
    assert!(
        redacted > 100 && passed > 100,
        "the runs must hold both kinds: {redacted} and {passed}"
    );
}

/// An event that ties an id to `number`, directly or by way of `earlier`, and that id as content would give it.
fn linking_event(rng: &mut Rng, id: &str, number: &str, earlier: Option<&Value>) -> (Value, Value) {
    let (name, key, number_key) = rng
        .choice([
            ("call.answered", "call_id", "from"),
            ("voicemail.received", "voicemail_id", "from"),
            ("conversation.created", "conversation_id", "recipient"),
            (
                "conference.participant_joined",
                "conference_id",
                "phone_number",
            ),
            ("recording.started", "recording_id", "from"),
        ])
        .unwrap();
    let mut data = match earlier {
        Some(call) if key != "call_id" && rng.bool() => call.clone(),
        _ => json!({ number_key: number }),
    };
    data[key] = id.into();
    (
        json!({ "id": id, "type": name, "data": data }),
        json!({ key: id }),
    )
}

#[tokio::test(start_paused = true)]
async fn whether_links_come_early_late_or_never_only_tied_content_of_those_who_allow_it_is_whole() {
    const PEOPLE: [&str; 3] = [ANN, BOB, "+14155550111"];
    let mut outcomes = std::collections::BTreeMap::<String, usize>::new();
    for seed in 0..80 {
        let world = World::clinic().await;
        let mut rng = Rng::with_seed(seed);
        let mut opted_out = [false; 3];
        let mut erased = [false; 3];
        // Each person's latest call that is known to be theirs.
        let mut calls: [Option<Value>; 3] = Default::default();
        // Whose an id is, the id, and its linking event for as long as that has not been sent.
        let mut ids: Vec<(usize, Value, Option<Value>)> = Vec::new();
        for step in 0..30 {
            let who = rng.usize(..3);
            let chosen = (!ids.is_empty()).then(|| rng.usize(..ids.len()));
            match (rng.u32(..20), chosen) {
                (0, _) => {
                    world
                        .call(PEOPLE[who])
                        .await
                        .tool("opt_out", Value::Null)
                        .await;
                    opted_out[who] = true;
                }
                (1, _) => {
                    REGISTRY
                        .erase(&world.businesses, &world.phone(PEOPLE[who]))
                        .await
                        .unwrap();
                    erased[who] = true;
                }
                (2..=3, _) => {
                    calls[who] =
                        Some(json!({ "call_id": world.call(PEOPLE[who]).await.call["id"] }))
                }
                (4..=7, _) | (_, None) => {
                    let (event, id) = linking_event(
                        &mut rng,
                        &format!("id_{step}"),
                        PEOPLE[who],
                        calls[who].as_ref(),
                    );
                    ids.push((who, id, Some(event)));
                }
                (action, Some(chosen)) => {
                    let (who, id, unsent) = &mut ids[chosen];
                    let sent = transcript(&world, id.clone()).await;
                    world.work().await;
                    // The link comes during the wait, or not at all.
                    if let Some(event) = unsent.take_if(|_| action < 14) {
                        sleep(seconds(rng.u64(..10))).await;
                        world.post("/orbit", event.to_string()).await;
                    }
                    world.drain().await;
                    let published = world
                        .memory
                        .published("call.transcription.ready")
                        .pop()
                        .unwrap();
                    assert_eq!(published["detail"]["id"], sent);
                    let outcome = published["detail"]["redacted_reason"]
                        .as_str()
                        .unwrap_or("whole");
                    assert_eq!(outcome == "whole", whole(&world).contains(&sent));
                    let allowed: &[&str] = match (unsent.is_some(), opted_out[*who], erased[*who]) {
                        (true, ..) => &["unlinked"],
                        (false, true, _) => &["opted_out"],
                        // It depends on whether the id is from before the erasure.
                        (false, false, true) => &["opted_out", "whole"],
                        (false, false, false) => &["whole"],
                    };
                    assert!(
                        allowed.contains(&outcome),
                        "seed {seed}, step {step}: {id} was {outcome}"
                    );
                    *outcomes.entry(outcome.into()).or_default() += 1;
                }
            }
            sleep(seconds(1)).await;
        }
        logs::take();
    }
    assert!(
        outcomes.len() == 3 && outcomes.values().all(|count| *count > 50),
        "{outcomes:?}"
    );
}
