//! Retell's and Vapi's events.

use orbit_hooks_protocol::VoicePlatform::{self, Retell, Vapi};
use orbit_hooks_tests::platforms::{self as wire, ON_BOTH};

use super::{
    platform_calls::{on_both, tool},
    *,
};

async fn post(world: &World, platform: VoicePlatform, body: String) -> u16 {
    world
        .post(&format!("/{}/events", platform.name()), body)
        .await
        .status
}

/// Returns the event's `detail` on the bus.
async fn end_call(world: &World, platform: VoicePlatform, call: &Value, more: Value) -> Value {
    assert_eq!(
        post(world, platform, wire::call_ended(platform, call, more)).await,
        200
    );
    world.drain().await;
    world.memory.published(name(platform)).pop().unwrap()["detail"].take()
}

fn name(platform: VoicePlatform) -> &'static str {
    if platform == Retell {
        "call_ended"
    } else {
        "end-of-call-report"
    }
}

#[tokio::test(start_paused = true)]
async fn an_event_is_published_once_and_without_the_secrets_in_it() {
    for platform in [Retell, Vapi] {
        let world = on_both().await;
        let call = inbound(ANN);
        for timestamp in [1_778_760_000_000_u64, 1_778_760_000_900] {
            let assistant =
                json!({ "name": "Desk", "server": { "headers": { "x-vapi-secret": "sesame" } } });
            let detail = end_call(
                &world,
                platform,
                &call,
                json!({ "transcript": "Hello", "timestamp": timestamp, "assistant": assistant }),
            )
            .await;
            assert_holds!(detail, { "created_at": "2026-05-14T12:00:00Z", "data": { "transcript": "Hello", "assistant": { "name": "Desk" } } });
            assert!(!detail.to_string().contains("sesame"));
        }
        assert_eq!(world.memory.published(name(platform)).len(), 1);
        assert_eq!(
            world
                .status(&platform.call_id(call["id"].as_str().unwrap()))
                .await
                .unwrap(),
            "ended"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn nothing_is_acknowledged_that_was_not_queued() {
    for platform in [Retell, Vapi] {
        let world = on_both().await;
        let call = inbound(ANN);
        let event = wire::call_ended(platform, &call, json!({}));
        assert_eq!(world.post(wire::path(platform), &event).await.status, 400);
        assert_eq!(
            post(&world, platform, wire::prompt_request(platform, &call)).await,
            400
        );
        assert_eq!(
            post(
                &world,
                platform,
                wire::tool_call(platform, &call, "opt_out", &json!({}))
            )
            .await,
            400
        );
        assert!(world.memory.next_due().is_none());
        world.memory.faults.always(&["send"], Fault::Fail);
        assert_eq!(post(&world, platform, event).await, 503);
    }
}

#[tokio::test(start_paused = true)]
async fn a_private_persons_event_has_only_the_fields_that_are_known_to_be_safe() {
    let content = || json!({ "transcript": "sesame", "invented_next_year": { "notes": ["sesame"] }, "status": { "a": "sesame" }, "duration_ms": 9, "cost": 9 });
    let is_private = |detail: Value| {
        let has_content = detail.to_string().contains("sesame");
        assert_eq!(
            detail["redacted_reason"] == "opted_out",
            !has_content,
            "{detail}"
        );
        assert_contains!(detail["data"], "call_");
        !has_content
    };
    for platform in [Retell, Vapi] {
        let world = on_both().await;
        let mut web = inbound(BOB);
        web["channel"] = "web".into();
        for call in [inbound(ANN), web.clone()] {
            tool(&world, platform, &call, "opt_out", json!({})).await;
            assert!(is_private(
                end_call(&world, platform, &call, content()).await
            ));
        }
        let outbound = json!({ "id": "call_out", "direction": "outbound", "fromNumber": CLINIC, "toNumber": ANN });
        assert!(is_private(
            end_call(&world, platform, &outbound, content()).await
        ));
        assert!(is_private(
            end_call(
                &world,
                platform,
                &inbound(ANN),
                json!({ "transcript": "sesame".repeat(150_000) })
            )
            .await
        ));
        assert!(!is_private(
            end_call(&world, platform, &inbound(BOB), content()).await
        ));

        // A call from a browser shows its business only by the platform's id.
        let world = World::of(
            &(two_businesses() + ON_BOTH)
                .replace("orbit_contacts = true", "opt_out_by_default = true"),
        )
        .await;
        assert!(is_private(
            end_call(&world, platform, &web, content()).await
        ));
    }
}

#[tokio::test(start_paused = true)]
async fn a_large_event_loses_its_word_timings_first_and_its_transcript_last() {
    let kib = |count: usize| "x".repeat(count << 10);
    for platform in [Retell, Vapi] {
        let world = on_both().await;
        for (words, turns, transcript, kept) in [
            (1, 1, 1, [true; 3]),
            (900, 300, 300, [false, true, true]),
            (900, 200, 600, [false, false, true]),
            (1, 200, 900, [false, true, false]),
        ] {
            let call = inbound(ANN);
            let more = json!({ "turns": [{ "content": kib(turns), "words": [kib(words)] }], "transcript": kib(transcript), "analysis": { "summary": "Booked." } });
            assert_eq!(
                post(&world, platform, wire::call_ended(platform, &call, more)).await,
                200
            );
            let is_counted = logs::last()["EventsTruncated"] == 1;
            let batch = world.memory.receive(8);
            assert!(batch[0].message.len() < 1_000_000);
            assert_eq!(world.worker.process(&batch).await, [true]);
            world.memory.acknowledge(&batch[0]);
            let detail = world.memory.published(name(platform)).pop().unwrap()["detail"].take();
            let data = &detail["data"];
            assert_eq!(
                [
                    &data["turns"][0]["words"],
                    &data["turns"],
                    &data["transcript"]
                ]
                .map(|it| !it.is_null()),
                kept
            );
            assert_eq!(
                [detail["truncated"] == true, is_counted],
                [kept != [true; 3]; 2]
            );
            assert_eq!(data["analysis"]["summary"], "Booked.");
            assert_eq!(
                *data.get("call_id").unwrap_or(&data["call"]["id"]),
                call["id"]
            );
        }
    }
}

#[tokio::test]
async fn a_call_that_one_business_places_to_another_is_only_its_own() {
    use orbit_hooks_tests::mock::{Mock, Reply};
    let receiver = Mock::start(|_| Reply::new(200, "")).await;
    let forward = |key| {
        format!(
            "[forward.{key}]\nurl = '{}/{key}'\nevents = ['call*', 'end-of-call-report']\nagents = ['{key}']\n",
            receiver.url
        )
    };
    let world =
        World::of(&(two_businesses() + ON_BOTH + &forward("clinic") + &forward("salon"))).await;
    for key in ["named/clinic", "named/salon"] {
        world.set_secret(key, "whsec_MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY=");
    }
    // The clinic rings the salon from a number that config does not list.
    let call = json!({ "id": "out", "direction": "outbound", "fromNumber": BOB, "toNumber": "+15557650000" });
    for platform in [Retell, Vapi] {
        end_call(&world, platform, &call, json!({ "transcript": "Hello" })).await;
    }
    world
        .apply(
            "call.completed",
            0,
            json!({ "direction": "outbound", "from": BOB, "to": "+15557650000" }),
        )
        .await;
    assert_eq!(receiver.take_writes(), ["POST /clinic"; 2]);
}
