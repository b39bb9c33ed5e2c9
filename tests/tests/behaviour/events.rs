//! An acknowledged event reaches the bus or the dead letters, whatever fails on the way.

use orbit_hooks_backend::QueuedEvent;
use sha2::{Digest, Sha256};

use super::*;

#[tokio::test(start_paused = true)]
async fn an_event_reaches_the_bus_with_its_data_untouched() {
    let world = World::clinic().await;
    let data = "{ \"z\":2.50,  \"a\":\"\\u00e9\", \"t\":\"café 予約 🙂 \u{ffff}\", \"n\":12345678901234567890123 }";
    let body = format!(
        r#"{{"id":"e1","type":"verify.failed","created_at":"2026-05-14T11:00:00.000Z","x":null,"data":{data}}}"#
    );
    assert_eq!(
        world.post("/orbit", &body).await.body,
        json!({ "received": true })
    );
    let queued = world
        .memory
        .state()
        .queue
        .values()
        .next()
        .unwrap()
        .text
        .clone();
    assert!(queued.is_ascii(), "SQS refuses U+FFFF");
    assert_eq!(QueuedEvent::decode(&queued).unwrap().body, body.as_bytes());
    world.drain().await;
    let detail = format!(
        r#"{{"id":"e1","type":"verify.failed","created_at":"2026-05-14T11:00:00.000Z","data":{data}}}"#
    );
    assert_holds!(json!(world.memory.state().bus), [{ "source": "orbit-hooks.orbit", "detail-type": "verification.failed", "raw": detail }]);
}

#[tokio::test(start_paused = true)]
async fn odd_events_are_accepted_and_published() {
    let world = World::clinic().await;
    let bodies = [
        json!({ "type": "not.yet.invented", "data": { "a": 1 } }),
        json!({ "type": "message.sent", "id": null, "created_at": null, "data": null }),
        json!({ "type": "contact.created", "created_at": "soon", "data": [1, 2] }),
        json!({ "type": "call.completed", "data": { "call_id": {}, "from": 7, "status": [] } }),
        json!({ "type": "contact.updated", "truncated": true, "data": { "_truncated": true, "contact_id": "c" } }),
    ];
    for body in &bodies {
        world.post("/orbit", body.to_string()).await;
        world.drain().await;
        let id = hex::encode(Sha256::digest(body.to_string()));
        let detail = json!({ "id": id, "type": body["type"], "data": body["data"] });
        let published = world.memory.state().bus.pop().unwrap();
        assert_holds!(published, { "detail": detail });
        assert_eq!(published["detail"].get("truncated"), body.get("truncated"));
    }
}

#[tokio::test(start_paused = true)]
async fn a_duplicate_is_dropped_at_once_and_for_21_days() {
    let world = World::clinic().await;
    let body = world
        .orbit(
            "contact.opted_out",
            0,
            json!({ "phone": ANN, "channel": "sms" }),
        )
        .await;
    for wait in [0, 86_400, 20 * 86_400 - 1] {
        sleep(seconds(wait)).await;
        world.post("/orbit", &body).await;
        world.drain().await;
    }
    assert_eq!(world.memory.state().bus.len(), 1);
    world.post("/edesy", &body).await;
    world.drain().await;
    assert_eq!(
        world.memory.state().bus.len(),
        2,
        "another source may use the same id"
    );
    sleep(seconds(2)).await;
    world.post("/orbit", &body).await;
    world.drain().await;
    assert_eq!(
        world.memory.state().bus.len(),
        3,
        "after 21 days its id is forgotten"
    );
}

#[tokio::test(start_paused = true)]
async fn two_transcript_updates_for_one_call_are_both_kept() {
    let world = World::clinic().await;
    for turn in [1, 2, 2] {
        let event = json!({ "event": "transcript.updated", "data": { "call_id": "c", "sequence_number": turn } });
        world.post("/edesy", event.to_string()).await;
    }
    world.drain().await;
    assert_holds!(json!(world.memory.state().bus), [{ "source": "orbit-hooks.edesy" }, {}]);
}

#[tokio::test(start_paused = true)]
async fn one_bad_message_in_ten_fails_alone_and_becomes_a_dead_letter() {
    let world = World::clinic().await;
    for at in 0..10 {
        match at {
            4 => world.memory.state().enqueue("garbage".into()),
            _ => {
                _ = world
                    .orbit("message.sent", 0, json!({ "message_id": at }))
                    .await
            }
        }
    }
    assert_eq!(
        world.work().await,
        (0..10).map(|at| at != 4).collect::<Vec<_>>()
    );
    world.drain().await;
    assert_eq!(world.memory.state().bus.len(), 9);
    assert_eq!(world.memory.state().dead, ["garbage"]);
}

#[tokio::test(start_paused = true)]
async fn a_worker_that_dies_between_any_two_steps_loses_nothing() {
    for alive_ms in (5..).step_by(10) {
        let world = World::clinic().await;
        world
            .orbit("message.delivered", 0, json!({ "message_id": "m" }))
            .await;
        world.memory.faults.set_latency(Duration::from_millis(10));
        let finished = tokio::time::timeout(Duration::from_millis(alive_ms), world.work())
            .await
            .is_ok();
        world.drain().await;
        assert_eq!(world.status("m").await.as_deref(), Some("delivered"));
        let bus = world.memory.published("message.delivered");
        assert!(
            matches!(bus.len(), 1 | 2) && bus.iter().all(|event| *event == bus[0]),
            "{bus:?}"
        );
        if finished {
            return assert!(alive_ms > 50, "the worker died at each of its steps first");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn an_event_that_the_bus_keeps_refusing_is_kept_with_its_reason_and_can_be_redriven() {
    let world = World::clinic().await;
    world.memory.faults.always(&["publish"], Fault::Fail);
    let started = Instant::now();
    let body: Value =
        serde_json::from_str(&world.apply("message.sent", 0, json!({})).await).unwrap();
    assert!(
        started.elapsed() > seconds(3 * 3600),
        "retries outlast a short outage"
    );
    let progress = world
        .businesses
        .ledger("orbit", body["id"].as_str().unwrap())
        .progress()
        .await
        .unwrap()
        .unwrap();
    assert_eq!(
        (world.memory.state().dead.len(), progress.failure.as_deref()),
        (1, Some("bus: publish: injected"))
    );
    world.memory.faults.heal();
    world.memory.redrive();
    world.drain().await;
    assert_eq!(world.memory.state().bus.len(), 1);
}

#[tokio::test(start_paused = true)]
async fn the_front_desk_hears_of_each_change_to_a_booking_once() {
    let world = World::clinic().await;
    let call = world.call(ANN).await;
    let confirmation = call.book("10:00", "Ann Lee").await["confirmation"].clone();
    call.book("10:00", "Ann Lee").await;
    call.move_to("11:00").await;
    call.cancel(&confirmation).await;
    call.cancel(&Value::Null).await;
    world.drain().await;
    let data = json!({ "agent": "clinic", "confirmation": confirmation, "name": "Ann Lee", "phone": ANN, "time": "10:00" });
    assert_holds!(json!(world.memory.state().bus), [
        { "source": "orbit-hooks.bookings", "detail-type": "booking.created", "detail": { "data": data } },
        { "detail-type": "booking.rescheduled", "detail": { "data": { "time": "11:00", "previous_start": "2026-05-19T14:00:00Z" } } },
        { "detail-type": "booking.cancelled" },
    ]);
}

#[tokio::test(start_paused = true)]
async fn a_typed_reaction_runs_for_either_generation_of_its_event() {
    let world = World::clinic().await;
    world
        .apply("balance.low", 0, json!({ "remaining_cents": 75 }))
        .await;
    world
        .apply("account.balance_low", 0, json!({ "current_balance": 2500 }))
        .await;
    let lines: Vec<_> = logs::take()
        .into_iter()
        .filter(|line| line["BalanceLow"] == 1)
        .collect();
    assert_holds!(json!(lines), [{ "remaining_cents": 75 }, { "remaining_cents": 2500 }]);
}

#[tokio::test(start_paused = true)]
async fn long_numbers_that_differ_in_their_last_digit_are_two_ids() {
    let world = World::clinic().await;
    for last in [1, 2, 2] {
        world
            .post(
                "/orbit",
                format!(r#"{{"id":1234567890123456789012{last},"type":"message.sent"}}"#),
            )
            .await;
    }
    world.drain().await;
    assert_holds!(json!(world.memory.state().bus), [
        { "detail": { "id": "12345678901234567890121" } }, { "detail": { "id": "12345678901234567890122" } },
    ]);
}

#[tokio::test(start_paused = true)]
async fn edesys_further_events_set_a_status_and_are_redacted() {
    let world = World::of(&clinic("opt_out_by_default = true")).await;
    for name in [
        "call.failed",
        "call.analyzed",
        "call.recording_ready",
        "call.voicemail_detected",
    ] {
        let data = json!({ "call_sid": "e1", "call_duration": 9, "call_summary": "SPOKEN", "recording_url": "SPOKEN" });
        world
            .post(
                "/edesy",
                json!({ "id": name, "type": name, "created": 1_778_760_000, "data": data })
                    .to_string(),
            )
            .await;
        world.drain().await;
        assert_eq!(
            world.memory.published(name)[0]["detail"]["data"],
            json!({ "call_sid": "e1", "call_duration": 9 })
        );
    }
    let world = World::clinic().await;
    world
        .post(
            "/edesy",
            r#"{"id":"1","type":"call.failed","data":{"call_sid":"e1"}}"#,
        )
        .await;
    world.drain().await;
    assert_eq!(world.status("e1").await.as_deref(), Some("failed"));
}
