use http::Method;
use orbit_hooks_tests::mock::{Mock, Reply};

use super::*;

fn call_event(id: &str, from: &str) -> Value {
    json!({
        "call_id": id, "direction": "inbound", "from": from, "to": CLINIC, "duration_seconds": 9,
        "recording_url": "https://example.com/MARKED.mp3", "transcript": { "turns": [{ "content": "MARKED" }] },
    })
}

#[tokio::test(start_paused = true)]
async fn opting_out_removes_what_the_call_stored_and_leaves_bookings_working() {
    let world = World::of(&two_businesses()).await;
    world.answer(to_salon(ANN)).await.book("10:00", "Ann").await;
    let call = world.call(ANN).await;
    call.book("10:00", "Ann").await;
    world
        .apply("call.answered", 0, call_event("orbit_1", ANN))
        .await;
    assert_contains!(world.memory.dump(), r#""first_name":"Ann""#);
    assert_eq!(world.status("orbit_1").await.as_deref(), Some("answered"));
    assert_eq!(call.tool("opt_out", Value::Null).await["opted_out"], true);
    assert_eq!(world.status("orbit_1").await, None);
    assert!(!world.memory.dump().contains(r#""first_name":"Ann""#));

    sleep(seconds(5 * 365 * 86_400)).await;
    let later = world.call(ANN).await;
    assert_eq!(later.book("11:00", "Ann").await["booked"], true);
    let last = world.call(ANN).await;
    assert_eq!(last.fact("known"), "false", "an opt-out does not expire");
    assert_eq!(last.cancel(&Value::Null).await["cancelled"], true);
}

#[tokio::test(start_paused = true)]
async fn an_agent_can_make_opting_out_its_default() {
    let world = World::of(&clinic("opt_out_by_default = true")).await;
    world.call(ANN).await.book("10:00", "Ann").await;
    assert_eq!(world.call(ANN).await.fact("known"), "false");
    world
        .apply("call.completed", 0, call_event("orbit_1", ANN))
        .await;
    let published = json!(world.memory.published("call.completed"));
    assert_holds!(published, [{ "detail": { "redacted": true, "data": { "call_id": "orbit_1" } } }]);
    assert!(!published.to_string().contains("MARKED"));
}

#[tokio::test(start_paused = true)]
async fn call_content_is_removed_wherever_an_event_can_be_tied_to_someone_who_opted_out() {
    let world = World::clinic().await;
    let withheld = world.call("anonymous").await;
    let ann = world.call(ANN).await;
    withheld.tool("opt_out", Value::Null).await;
    ann.tool("opt_out", Value::Null).await;
    world
        .apply("call.initiated", 1, call_event("orbit_1", ANN))
        .await;
    world
        .apply(
            "call.recording.ready",
            2,
            json!({ "call_id": "orbit_1", "recording_url": "MARKED" }),
        )
        .await;
    world
        .apply(
            "voicemail.received",
            2,
            json!({ "from": ANN, "transcript": "MARKED" }),
        )
        .await;
    let function = json!({ "name": "f", "parameters": { "a": "MARKED" }, "result": "MARKED" });
    let event = json!({ "event": "function.called", "data": { "call_id": withheld.call["id"], "function": function } });
    world.post("/edesy", event.to_string()).await;
    world.drain().await;
    assert_eq!(world.memory.state().bus.len(), 4);
    assert!(
        !json!(world.memory.state().bus)
            .to_string()
            .contains("MARKED")
    );
    assert_holds!(world.memory.published("call.initiated")[0], { "detail": { "redacted": true, "data": { "duration_seconds": 9 } } });

    world
        .apply(
            "contact.opted_out",
            3,
            json!({ "phone": BOB, "channel": "sms", "keyword": "STOP" }),
        )
        .await;
    world
        .apply("call.completed", 4, call_event("orbit_2", BOB))
        .await;
    let untouched = &world.memory.published("call.completed")[0]["detail"]["data"];
    assert_eq!(
        *untouched,
        call_event("orbit_2", BOB),
        "a STOP by text is no opt-out from recording"
    );
    assert!(!world.memory.dump().contains("MARKED"));
}

#[tokio::test(start_paused = true)]
async fn records_expire_when_config_says() {
    let world = World::of(&clinic(
        "[retention]\ncall_hours = 1\ncaller_days = 10\nbooking_days = 2\nstatus_days = 1",
    ))
    .await;
    let call = world.call(ANN).await;
    call.book("10:00", "Ann").await;
    world
        .apply("message.sent", 0, json!({ "message_id": "m" }))
        .await;
    assert_eq!(world.status("m").await.as_deref(), Some("sent"));
    assert_eq!(call.lookup().await["known"], true);
    assert!(
        world
            .memory
            .state()
            .items
            .values()
            .all(|item| item.expires_at.is_some())
    );
    sleep(seconds(3600)).await;
    assert_eq!(
        call.lookup().await["known"],
        false,
        "the call's record is gone"
    );
    sleep(seconds(8 * 86_400)).await;
    assert_eq!(world.status("m").await, None);
    assert_holds!(REGISTRY.export(&world.businesses, &world.phone(ANN)).await.unwrap(), { "bookings": [], "names": [{}] });
    sleep(seconds(2 * 86_400)).await;
    assert_eq!(world.call(ANN).await.fact("known"), "false");
}

/// Every kind of record that can hold a person, made with marked values.
async fn leave_traces(world: &World) {
    let call = world.call(ANN).await;
    call.book("10:00", "Markedname Markedsurname").await;
    let cancelled = call.book("11:00", "Markedname").await;
    call.cancel(&cancelled["confirmation"]).await;
    let for_bob = json!({ "date": "Tuesday", "time": "14:00", "name": "Bob", "phone": ANN });
    world.call(BOB).await.tool("create_booking", for_bob).await;
    let agent = &world.businesses.config().agents["clinic"];
    orbit_hooks_handlers::callers::import_caller(
        &world.businesses,
        agent,
        &world.phone(ANN),
        "Markedname",
    )
    .await
    .unwrap();
    world
        .orbit(
            "contact.created",
            -9,
            json!({ "contact_id": "c1", "first_name": "Markedname", "phone": ANN }),
        )
        .await;
    world
        .orbit(
            "contact.opted_in",
            -8,
            json!({ "phone": ANN, "channel": "whatsapp" }),
        )
        .await;
    world
        .orbit(
            "contact.opted_out",
            -8,
            json!({ "phone": ANN, "channel": "sms" }),
        )
        .await;
    world
        .orbit(
            "message.received",
            -7,
            json!({ "message_id": "m1", "from": ANN, "body": "Markedtext" }),
        )
        .await;
    world
        .orbit("call.completed", -6, call_event("orbit_1", ANN))
        .await;
    world
        .apply("whatsapp.data.export_request", -5, json!({ "user": ANN }))
        .await;
}

fn assert_unmarked(text: &str) {
    for mark in ["4155552671", "marked", "signing-key"] {
        assert!(!text.to_lowercase().contains(mark), "{mark} is in:\n{text}");
    }
}

#[tokio::test(start_paused = true)]
async fn erasure_leaves_only_a_hash_the_time_and_the_opt_outs() {
    let world = World::clinic().await;
    leave_traces(&world).await;
    let export = REGISTRY
        .export(&world.businesses, &world.phone(ANN))
        .await
        .unwrap();
    assert_holds!(export, { "names": [{}, {}], "bookings": [{}, {}], "given_as_callback": 1, "consent": [{}, {}] });
    assert_eq!(
        personal_data::export_requests(&world.businesses)
            .await
            .unwrap()
            .len(),
        1
    );

    world
        .apply(
            "whatsapp.data.delete_request",
            1,
            json!({ "user": "14155552671" }),
        )
        .await;
    assert_unmarked(&world.memory.dump());
    assert_holds!(json!(world.memory.bookings()), [{ "name": "Bob", "callback": null }]);
    assert_holds!(world.memory.published("booking.cancelled")[1], { "detail": { "data": { "by": "erasure", "name": null } } });
    let call = world.call(ANN).await;
    assert_eq!(
        [call.fact("known"), call.fact("bookings"), call.fact("sms")],
        ["false", "", "false"]
    );
    assert_eq!(
        world.call("+14155550111").await.book("10:00", "Cy").await["booked"],
        true
    );
}

#[tokio::test(start_paused = true)]
async fn an_erasure_that_is_cut_off_anywhere_is_finished_by_its_retry() {
    for survivors in 0.. {
        let world = World::clinic().await;
        leave_traces(&world).await;
        world
            .orbit("whatsapp.data.delete_request", 1, json!({ "user": ANN }))
            .await;
        let mut calls = 0..;
        world.memory.faults.plan(move |_| {
            if calls.next() == Some(survivors) {
                Fault::Fail
            } else {
                Fault::None
            }
        });
        world.memory.faults.take_calls();
        world.drain().await;
        assert_unmarked(&world.memory.dump());
        if world.memory.faults.take_calls().len() <= survivors {
            break;
        }
    }
}

#[tokio::test]
async fn no_marked_value_reaches_a_log_line_on_any_path() {
    let api = Mock::start(|seen| Reply::new(500, format!("Markedupstream {}", seen.uri))).await;
    let more = format!(
        r#"context = "who"
        [tools.who]
        description = "d"
        url = "{0}/{{{{ caller.number }}}}"
        headers = {{ Authorization = "{{{{ secret('api') }}}}" }}
        returns = ["a"]
        [forward.api]
        url = "{0}/?token=Markedtoken"
        events = ["*"]"#,
        api.url
    );
    for fault in [Fault::None, Fault::Fail, Fault::LoseAnswer, Fault::Panic] {
        let world =
            World::of(&clinic(&more).replace("\"opt_out\",", "\"opt_out\", \"who\",")).await;
        world.set_secret("named/api", "whsec_MarkedMarkedMarkedMarkedMarked00");
        let call = world.call(ANN).await;
        world
            .memory
            .faults
            .always(&["query", "commit", "publish"], fault);
        world.call(ANN).await;
        let arguments =
            json!({ "date": "Tuesday", "time": "10:00", "name": "Markedname", "phone": ANN });
        for tool in [
            "create_booking",
            "lookup_customer",
            "who",
            "Markedtool",
            "cancel_appointment",
            "opt_out",
        ] {
            call.tool(tool, arguments.clone()).await;
            call.tool(
                tool,
                json!({ "date": "Marked", "time": ["Marked"], "confirmation": "Marked" }),
            )
            .await;
        }
        world
            .answer(json!({ "id": ANN, "agentId": "Marked agent", "channel": "Marked" }))
            .await;
        let event = json!({ "id": ANN, "type": "Marked text", "data": { "call_id": "4155552671", "body": "Markedtext" } });
        for (path, body) in [
            ("/", "Marked".into()),
            ("/orbit", event.to_string()),
            ("/Marked", event.to_string()),
        ] {
            world.post(path, &body).await;
            world.post_with(path, Some("Markedkey"), &body).await;
            world
                .request(
                    Method::PUT,
                    path,
                    &[("x-orbitali-event-type", b"Marked")],
                    body.as_bytes(),
                )
                .await;
        }
        world
            .orbit(
                "contact.created",
                0,
                json!({ "contact_id": "c", "first_name": "Markedname", "phone": ANN }),
            )
            .await;
        world
            .orbit(
                "whatsapp.data.delete_request",
                0,
                json!({ "user": "Marked" }),
            )
            .await;
        world.memory.state().enqueue(format!("Marked {ANN}"));
        world.work().await;
        tracing::error!(target: "aws_smithy_runtime", "a library's Marked line");
        let lines = logs::take();
        assert!(lines.len() > 25 && lines.iter().any(|line| line["outcome"] == "failed"));
        assert_unmarked(&json!(lines).to_string());
    }
}

#[tokio::test(start_paused = true)]
async fn a_transcript_is_tied_by_an_event_in_its_own_batch_and_a_recording_a_year_later() {
    let world = World::clinic().await;
    world.call(ANN).await.tool("opt_out", Value::Null).await;
    world.memory.faults.set_latency(Duration::from_millis(10));
    for (name, data) in [
        (
            "transcript.updated",
            json!({ "call_id": "e", "turn": "MARKED" }),
        ),
        ("call.started", call_event("e", ANN)),
    ] {
        world
            .post("/edesy", json!({ "event": name, "data": data }).to_string())
            .await;
    }
    assert_eq!(world.work().await, [true, true]);
    sleep(seconds(365 * 86_400)).await;
    world
        .apply(
            "recording.retention_deleted",
            525_600,
            json!({ "source_id": "e", "download_url": "MARKED" }),
        )
        .await;
    assert_eq!(world.memory.state().bus.len(), 3);
    assert!(
        !json!(world.memory.state().bus)
            .to_string()
            .contains("MARKED")
    );
}

#[tokio::test(start_paused = true)]
async fn erasure_also_clears_the_days_that_a_booking_moved_from() {
    let world = World::clinic().await;
    let call = world.call(ANN).await;
    let booked = call.book("10:00", "Ann").await;
    for date in ["Wednesday", "Friday"] {
        assert_eq!(
            call.tool(
                "reschedule_appointment",
                json!({ "date": date, "time": "10:00" })
            )
            .await["booked"],
            true
        );
    }
    REGISTRY
        .erase(&world.businesses, &world.phone(ANN))
        .await
        .unwrap();
    let left = world.memory.dump();
    // Their wishes, and the bare mark that their call is private.
    assert!(
        left.lines()
            .filter(|it| !it.starts_with("new-counts#"))
            .count()
            == 2
            && !left.contains(booked["confirmation"].as_str().unwrap()),
        "{left}"
    );
}

#[tokio::test(start_paused = true)]
async fn erasing_a_callback_number_leaves_the_booking_and_does_not_prolong_it() {
    let world = World::clinic().await;
    let arguments =
        json!({ "date": "Tuesday", "time": "10:00", "name": "Markedname", "phone": ANN });
    world
        .call("anonymous")
        .await
        .tool("create_booking", arguments)
        .await;
    let expiry = || {
        let items = world.memory.state().items.clone();
        items
            .into_values()
            .find(|item| item.key.pk.starts_with("booking#"))
            .unwrap()
            .expires_at
    };
    let before = expiry();
    sleep(seconds(60 * 86_400)).await;
    assert!(before.is_some());
    REGISTRY
        .erase(&world.businesses, &world.phone(ANN))
        .await
        .unwrap();
    assert_holds!(json!(world.memory.bookings()), [{ "name": "", "callback": null }]);
    assert_eq!(expiry(), before);
}
