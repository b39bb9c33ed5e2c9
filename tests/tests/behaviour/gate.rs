//! Every answer that a request can get, and the order of the checks.

use http::Method;
use orbit_hooks_app::hosting::MAX_BODY_BYTES;
use orbit_hooks_backend::Stage;
use orbit_hooks_tests::{hmac, signature};

use super::*;

const PATHS: [(&str, &str); 5] = [
    ("/", "orbitali"),
    ("/assistant-request", "orbitali"),
    ("/tool-call", "orbitali"),
    ("/orbit", "orbit"),
    ("/edesy", "edesy"),
];
const EVENT: &str = r#"{"type":"message.sent"}"#;

#[track_caller]
fn refused(answer: Answer, status: u16, error: &str) {
    assert_eq!(
        (answer.status, answer.body),
        (status, json!({ "error": error }))
    );
}

#[tokio::test(start_paused = true)]
async fn method_then_size_then_signature_then_json() {
    let world = World::clinic().await;
    let largest = vec![b'x'; MAX_BODY_BYTES];
    let too_large = vec![b'x'; 512 * 1024 + 1];
    for (path, _) in PATHS {
        let answer = world.request(Method::GET, path, &[], &too_large).await;
        assert_eq!(answer.headers["allow"], "POST");
        refused(answer, 405, "Method not allowed");
        refused(
            world.request(Method::POST, path, &[], &too_large).await,
            413,
            "Payload too large",
        );
        refused(
            world.request(Method::POST, path, &[], &largest).await,
            401,
            "Unauthorized",
        );
        refused(
            world.post_with(path, Some("wrong"), "not json").await,
            401,
            "Unauthorized",
        );
        refused(world.post(path, &largest).await, 400, "Invalid JSON");
    }
    assert!(world.memory.state().items.is_empty() && world.memory.state().queue.is_empty());
}

#[tokio::test(start_paused = true)]
async fn with_no_key_a_malformed_signature_is_401_and_any_other_is_503() {
    let setup = Setup::new(config(&clinic(""), None));
    setup.memory.faults.always(&["fetch"], Fault::Fail);
    let world = setup.start().await;
    for (path, _) in PATHS {
        refused(
            world.request(Method::POST, path, &[], b"{}").await,
            401,
            "Unauthorized",
        );
        refused(world.post(path, EVENT).await, 503, "Service unavailable");
    }
}

#[tokio::test(start_paused = true)]
async fn odd_signatures_are_refused_and_the_reason_is_only_logged() {
    let world = World::clinic().await;
    for (path, source) in PATHS {
        let (name, right) = signature(source, &secret_of(source), EVENT);
        let short = &right[..right.len() - 2];
        let long = format!("{right}00");
        let not_hex = format!("{short}zz");
        for value in [
            b"",
            short.as_bytes(),
            long.as_bytes(),
            not_hex.as_bytes(),
            "é".repeat(32).as_bytes(),
            &[0xff; 71],
        ] {
            refused(
                world
                    .request(Method::POST, path, &[(name, value)], EVENT.as_bytes())
                    .await,
                401,
                "Unauthorized",
            );
            assert_contains!(logs::last()["reason"], "signature");
        }
        let twice = [(name, right.as_bytes()); 2];
        refused(
            world
                .request(Method::POST, path, &twice, EVENT.as_bytes())
                .await,
            401,
            "Unauthorized",
        );
        for other in ["orbitali", "orbit", "edesy"]
            .into_iter()
            .filter(|other| *other != source)
        {
            refused(
                world.post_with(path, Some(&secret_of(other)), EVENT).await,
                401,
                "Unauthorized",
            );
        }
    }
}

#[tokio::test(start_paused = true)]
async fn header_names_and_hex_digits_may_be_in_any_case() {
    let world = World::clinic().await;
    let digest = hex::encode_upper(hmac(secret_of("edesy"), EVENT));
    let value = format!("sha256={digest}");
    let answer = world
        .request(
            Method::POST,
            "/edesy/",
            &[("X-Webhook-SIGNATURE", value.as_bytes())],
            EVENT.as_bytes(),
        )
        .await;
    assert_eq!(
        (answer.status, answer.body),
        (200, json!({ "received": true }))
    );
}

async fn timestamped(world: &World, source: &str, age: i64) -> u16 {
    let at = world.clock.real().as_second() - age;
    let value = format!(
        "t={at},v1={}",
        hex::encode(hmac(secret_of(source), format!("{at}.{EVENT}")))
    );
    let header = [(signature(source, "", "").0, value.as_bytes())];
    world
        .request(
            Method::POST,
            &format!("/{source}"),
            &header,
            EVENT.as_bytes(),
        )
        .await
        .status
}

#[tokio::test(start_paused = true)]
async fn a_timestamp_must_be_within_five_minutes() {
    let world = World::clinic().await;
    for source in ["orbit", "edesy"] {
        for (age, status) in [(0, 200), (300, 200), (-300, 200), (301, 401), (-301, 401)] {
            assert_eq!(
                timestamped(&world, source, age).await,
                status,
                "{source} at {age} s"
            );
        }
    }
    assert!(
        !world.memory.faults.take_calls().contains(&"fetch"),
        "a stale signature needs no new key"
    );
}

#[tokio::test(start_paused = true)]
async fn a_source_can_be_held_to_one_scheme() {
    let variables = vec![
        ("ORBIT_SIGNATURE", "timestamped"),
        ("EDESY_SIGNATURE", "plain"),
        ("ORBITALI_SIGNATURE", "timestamped"),
    ];
    let world = Setup {
        variables,
        ..Setup::new(config(&clinic(""), None))
    }
    .start()
    .await;
    assert_eq!(
        (
            timestamped(&world, "orbit", 0).await,
            world.post("/orbit", EVENT).await.status
        ),
        (200, 401)
    );
    assert_eq!(
        (
            timestamped(&world, "edesy", 0).await,
            world.post("/edesy", EVENT).await.status
        ),
        (401, 200)
    );
    assert_eq!(
        world.post("/", prompt_request(&inbound(ANN))).await.status,
        200
    );
}

#[tokio::test(start_paused = true)]
async fn a_function_takes_only_its_own_events() {
    let world = World::clinic().await;
    let prompt = prompt_request(&inbound(ANN));
    let tool = tool_call(&inbound(ANN), "lookup_customer", &Value::Null);
    for (path, body, status) in [
        ("/", &prompt, 200),
        ("/", &tool, 200),
        ("/assistant-request", &prompt, 200),
        ("/tool-call", &tool, 200),
    ] {
        assert_eq!(world.post(path, body).await.status, status);
    }
    let unknown = r#"{"message":{"type":"agent:other"}}"#.to_owned();
    for (path, body) in [
        ("/assistant-request", &tool),
        ("/tool-call", &prompt),
        ("/", &unknown),
        ("/", &"[]".into()),
    ] {
        refused(world.post(path, body).await, 400, "Unsupported event");
    }
    let (name, value) = signature("orbitali", &secret_of("orbitali"), &prompt);
    let with = async |event: &str| {
        let headers = [
            (name, value.as_bytes()),
            ("x-orbitali-event-type", event.as_bytes()),
        ];
        world
            .request(Method::POST, "/", &headers, prompt.as_bytes())
            .await
    };
    assert_eq!(with("agent:assistant-request").await.status, 200);
    refused(with("agent:tool-call").await, 400, "Unsupported event");
}

#[tokio::test(start_paused = true)]
async fn a_missing_field_is_named() {
    let world = World::clinic().await;
    for (path, body, detail) in [
        (
            "/",
            r#"{"message":{"type":"agent:assistant-request"}}"#,
            "message.call.id",
        ),
        (
            "/",
            r#"{"message":{"type":"agent:tool-call","call":{"id":"c"}}}"#,
            "message.toolCall.name",
        ),
        ("/orbit", r#"{"data":{}}"#, "type"),
    ] {
        let answer = world.post(path, body).await;
        assert_eq!(
            (answer.status, answer.body),
            (400, json!({ "error": "Invalid event", "detail": detail }))
        );
    }
}

#[tokio::test(start_paused = true)]
async fn deep_and_non_utf8_bodies_are_invalid_json() {
    let world = World::clinic().await;
    let deep = format!(
        r#"{{"type":"x","data":{}{}}}"#,
        "[".repeat(200_000),
        "]".repeat(200_000)
    );
    for (path, _) in PATHS {
        for body in [deep.as_bytes(), b"{\"type\":\"\xff\"}", b""] {
            refused(world.post(path, body).await, 400, "Invalid JSON");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn an_event_is_acknowledged_only_once_it_is_queued() {
    let world = World::clinic().await;
    for fault in [Fault::Fail, Fault::Panic, Fault::Stall(seconds(60))] {
        world.memory.faults.always(&["send"], fault);
        let started = Instant::now();
        refused(
            world.post("/orbit", EVENT).await,
            503,
            "Service unavailable",
        );
        assert!(started.elapsed() <= seconds(5));
    }
}

#[tokio::test(start_paused = true)]
async fn a_source_without_a_secret_is_not_found() {
    let mut world = World::clinic().await;
    world.ingress.gates.truncate(1);
    assert_eq!(world.post("/edesy", EVENT).await.status, 404);
    assert_eq!(world.post("/orbit/other", EVENT).await.status, 404);
}

#[tokio::test(start_paused = true)]
async fn each_request_logs_one_line_with_its_correlation_id_and_metrics() {
    let world = World::clinic().await;
    let call = inbound(ANN);
    let answer = world
        .post(
            "/",
            tool_call(&call, "check_availability", &json!({ "date": "today" })),
        )
        .await;
    let id = answer.headers["x-correlation-id"].to_str().unwrap();
    assert_holds!(json!(logs::take()), [{
        "event_type": "agent:tool-call", "call_id": call["id"], "tool": "check_availability", "status": 200,
        "latency_ms": 0.0, "correlation_id": id, "Latency": 0.0, "stack": "test", "handler": "tool-call",
        "_aws": { "CloudWatchMetrics": [{ "Dimensions": [["stack", "handler"]], "Metrics": [{ "Name": "Latency" }] }] },
    }]);
    world
        .memory
        .put_secret("orbit", Stage::Pending, "unused", world.clock.real());
    world.post_with("/orbit", Some("wrong"), EVENT).await;
    assert_holds!(logs::last(), { "status": 401, "Rejections": 1, "reason": "the signature matches no key" });
}

#[tokio::test(start_paused = true)]
async fn a_wrong_key_is_counted_apart_from_strangers_and_doctors_probes() {
    let world = World::clinic().await;
    let (name, value) = orbit_hooks_tests::signature("orbit", "wrong", EVENT);
    let headers = [(name, value.as_bytes()), ("x-orbit-hooks-probe", b"1")];
    for (sent, counted) in [(0, None), (1, Some(&json!(1))), (2, None)] {
        world
            .request(Method::POST, "/orbit", &headers[..sent], EVENT.as_bytes())
            .await;
        let line = logs::last();
        assert_eq!(
            (&line["Rejections"], line.get("WrongKeys")),
            (&json!(1), counted)
        );
    }
}
