use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use base64::{Engine, prelude::BASE64_STANDARD};
use orbit_hooks_tests::{
    hmac,
    mock::{Mock, Reply},
};

use super::*;

const KEY: &[u8] = b"twenty-four bytes of key";

async fn forwarding(url: &str, events: &str) -> World {
    let world = World::of(&clinic(&format!("[forward.desk]\nurl = '{url}/hooks'\nevents = {events}"))).await;
    world.set_secret("named/desk", &format!("whsec_{}", BASE64_STANDARD.encode(KEY)));
    world
}

#[tokio::test]
async fn chosen_events_are_forwarded_with_a_standard_webhooks_signature() {
    let desk = Mock::start(|_| Reply::new(204, "")).await;
    let world = forwarding(&desk.url, "['booking.*', 'verify.*']").await;
    world.call(ANN).await.book("10:00", "Ann").await;
    world.drain().await;
    world.apply("message.sent", 0, json!({})).await;
    world.apply("verification.approved", 0, json!({ "to": ANN })).await;
    let seen = desk.seen();
    assert_holds!(seen.iter().map(|it| it.json()).collect::<Value>(), [
        { "type": "booking.created", "source": "orbit-hooks.bookings", "data": { "name": "Ann" } },
        { "type": "verification.approved", "data": { "to": ANN } },
    ]);
    for request in seen {
        let signed = format!(
            "{}.{}.{}",
            request.header("webhook-id"),
            request.header("webhook-timestamp"),
            request.text
        );
        assert_eq!(
            request.header("webhook-signature"),
            format!("v1,{}", BASE64_STANDARD.encode(hmac(KEY, signed)))
        );
    }
}

#[tokio::test]
async fn a_failed_forward_is_retried_under_one_id_and_repeats_no_other_delivery() {
    static UP: AtomicBool = AtomicBool::new(false);
    let desk = Mock::start(|_| Reply::new(if UP.load(SeqCst) { 200 } else { 500 }, "")).await;
    let world = forwarding(&desk.url, "['*']").await;
    world.orbit("message.sent", 0, json!({})).await;
    while let Some(due) = world.memory.next_due() {
        // Virtual time for the waits only: it would run ahead of a real socket.
        tokio::time::pause();
        tokio::time::sleep_until(due).await;
        tokio::time::resume();
        world.work().await;
    }
    assert_eq!((desk.seen().len(), world.memory.state().dead.len()), (8, 1));
    UP.store(true, SeqCst);
    world.memory.redrive();
    assert_eq!(world.work().await, [true]);
    let seen = desk.seen();
    assert!(seen.len() == 9 && seen.iter().all(|it| it.header("webhook-id") == seen[0].header("webhook-id")));
    assert_eq!(world.memory.state().bus.len(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_url_that_hangs_holds_up_one_event_and_not_those_behind_it() {
    let desk = Mock::start(|_| Reply::never()).await;
    let world = forwarding(&desk.url, "['*']").await;
    for name in ["call.initiated", "call.ringing", "call.answered", "call.completed", "call.failed"] {
        world.orbit(name, 0, json!({ "call_id": "one" })).await;
    }
    assert_eq!(world.work().await, [false; 5]);
    assert_eq!(world.memory.state().bus.len(), 5);
    assert_contains!(logs::last()["reason"], "forward.desk: not tried");
    sleep(seconds(60)).await;
    logs::take();
    world.work().await;
    assert_contains!(logs::take()[0]["reason"], "forward.desk: timed out");
}
