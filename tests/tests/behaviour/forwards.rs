use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use base64::{Engine, prelude::BASE64_STANDARD};
use orbit_hooks_tests::{
    hmac,
    mock::{Mock, Reply},
};

use super::*;

const KEY: &[u8] = b"twenty-four bytes of key";

async fn forwarding(url: &str, events: &str) -> World {
    let world = World::of(&clinic(&format!(
        "[forward.desk]\nurl = '{url}/hooks'\nevents = {events}"
    )))
    .await;
    world.set_secret(
        "named/desk",
        &format!("whsec_{}", BASE64_STANDARD.encode(KEY)),
    );
    world
}

#[tokio::test]
async fn chosen_events_are_forwarded_with_a_standard_webhooks_signature() {
    let desk = Mock::start(|_| Reply::new(204, "")).await;
    let world = forwarding(&desk.url, "['booking.*', 'verify.*']").await;
    world.call(ANN).await.book("10:00", "Ann").await;
    world.drain().await;
    world.apply("message.sent", 0, json!({})).await;
    world
        .apply("verification.approved", 0, json!({ "to": ANN }))
        .await;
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
    assert!(
        seen.len() == 9
            && seen
                .iter()
                .all(|it| it.header("webhook-id") == seen[0].header("webhook-id"))
    );
    assert_eq!(world.memory.state().bus.len(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_url_that_hangs_holds_up_one_event_and_not_those_behind_it() {
    let desk = Mock::start(|_| Reply::never()).await;
    let world = forwarding(&desk.url, "['*']").await;
    for name in [
        "call.initiated",
        "call.ringing",
        "call.answered",
        "call.completed",
        "call.failed",
    ] {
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

#[tokio::test]
async fn both_keys_sign_for_a_day_after_a_change() {
    const NEW: &[u8] = b"another twenty-four bytes";
    let desk = Mock::start(|_| Reply::new(204, "")).await;
    let world = forwarding(&desk.url, "['*']").await;
    world.set_secret(
        "named/desk",
        &format!("whsec_{}", BASE64_STANDARD.encode(NEW)),
    );
    for keys in [&[NEW, KEY][..], &[NEW]] {
        world.apply("message.sent", 0, json!({})).await;
        let seen = desk.seen().pop().unwrap();
        let signed = format!(
            "{}.{}.{}",
            seen.header("webhook-id"),
            seen.header("webhook-timestamp"),
            seen.text
        );
        let expected: Vec<_> = keys
            .iter()
            .map(|key| format!("v1,{}", BASE64_STANDARD.encode(hmac(key, &signed))))
            .collect();
        assert_eq!(seen.header("webhook-signature"), expected.join(" "));
        tokio::time::pause();
        sleep(seconds(86_401)).await;
        tokio::time::resume();
    }
}

#[tokio::test]
async fn retry_after_is_honoured() {
    let desk = Mock::start(|_| Reply::new(429, "").header("retry-after", 1000)).await;
    let world = forwarding(&desk.url, "['*']").await;
    world.orbit("message.sent", 0, json!({})).await;
    let before = Instant::now();
    assert_eq!(world.work().await, [false]);
    assert!(world.memory.next_due().unwrap() >= before + seconds(1000));
}

#[tokio::test]
async fn a_410_is_sent_once_and_becomes_a_dead_letter_without_a_wait() {
    let desk = Mock::start(|_| Reply::new(410, "")).await;
    let world = forwarding(&desk.url, "['*']").await;
    world.orbit("message.sent", 0, json!({})).await;
    for requests in [1, 2] {
        while !world.work().await.is_empty() {}
        assert_eq!(
            (desk.seen().len(), world.memory.state().dead.len()),
            (requests, 1)
        );
        world.memory.redrive();
    }
}

#[tokio::test]
async fn a_2xx_status_is_success_although_its_body_never_ends() {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let world = forwarding(
        &format!("http://{}", listener.local_addr().unwrap()),
        "['*']",
    )
    .await;
    world.orbit("message.sent", 0, json!({})).await;
    let server = async {
        let mut socket = listener.accept().await.unwrap().0;
        assert!(socket.read(&mut [0; 4096]).await.unwrap() > 0);
        socket
            .write_all(b"HTTP/1.1 200 OK\r\ncontent-length: 99\r\n\r\n")
            .await
            .unwrap();
        socket
    };
    assert_eq!(tokio::join!(world.work(), server).0, [true]);
}

#[tokio::test]
async fn a_forward_can_have_a_secret_url_its_own_headers_and_body_and_another_status_that_means_delivered()
 {
    let sheet = Mock::start(|_| Reply::new(302, "").header("location", "/elsewhere")).await;
    let forward = r#"[forward.sheet]
        url = "{{ secret('sheet') }}"
        events = ["message.received"]
        headers = { Authorization = "Bearer {{ secret('key') }}", X-Said = "{{ event.data.body }}" }
        body = { text = "They said: {{ event.data.body }}" }
        delivered_statuses = [302]"#;
    let world = World::of(&clinic(forward)).await;
    world.set_secret("named/sheet", &format!("{}/private-path", sheet.url));
    world.set_secret("named/key", "sheet-key");
    world
        .orbit(
            "message.received",
            0,
            json!({ "body": "\", \"admin\": true\r\nX: {{ secret('key') }}" }),
        )
        .await;
    assert_eq!(world.work().await, [true]);
    let [seen] = &sheet.seen()[..] else {
        panic!("it followed the redirect")
    };
    assert_eq!(
        seen.json(),
        json!({ "text": "They said: \", \"admin\": true\r\nX: {{ secret('key') }}" })
    );
    assert_eq!(
        [
            seen.uri.path(),
            seen.header("authorization"),
            seen.header("x")
        ],
        ["/private-path", "Bearer sheet-key", ""]
    );
    assert!(!json!(logs::take()).to_string().contains("private-path"));
}
