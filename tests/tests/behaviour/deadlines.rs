//! The caller is never left in silence, and each request keeps to its round trips.

use super::*;

const STORE: &[&str] = &["get", "query", "commit"];
const STALL: Fault = Fault::Stall(Duration::from_secs(10));

#[tokio::test(start_paused = true)]
async fn a_prompt_goes_out_in_time_without_caller_data_whatever_the_table_does() {
    for fault in [STALL, Fault::Fail, Fault::Panic] {
        let world = World::clinic().await;
        world.call(ANN).await.book("10:00", "Ann").await;
        world.memory.faults.always(STORE, fault);
        let started = Instant::now();
        assert_eq!(world.call(ANN).await.fact("known"), "false");
        assert!(started.elapsed() <= Duration::from_millis(400));
        assert_holds!(logs::last(), { "status": 200, "Fallbacks": 1 });
    }
}

#[tokio::test(start_paused = true)]
async fn a_tool_answers_in_time_with_an_error_that_the_model_can_speak() {
    for (fault, read, write) in [
        (STALL, "timeout", "outcome_unknown"),
        (Fault::Fail, "unavailable", "unavailable"),
        (Fault::Panic, "internal", "outcome_unknown"),
    ] {
        let world = World::clinic().await;
        let call = world.call(ANN).await;
        world.memory.faults.always(STORE, fault);
        let started = Instant::now();
        assert_eq!(code(&call.lookup().await), read);
        assert!(started.elapsed() <= seconds(2));
        assert_eq!(code(&call.book("10:00", "Ann").await), write);
        assert!(started.elapsed() <= seconds(4));
    }
}

#[tokio::test(start_paused = true)]
async fn repeating_a_write_whose_outcome_is_unknown_books_once() {
    for (fault, pause) in [(Fault::LoseAnswer, 0), (STALL, 0), (STALL, 20)] {
        let world =
            World::of(&clinic("").replace("slot_minutes", "capacity = 5, slot_minutes")).await;
        let call = world.call(ANN).await;
        world.memory.faults.once("commit", fault);
        assert_eq!(code(&call.book("10:00", "Ann").await), "outcome_unknown");
        sleep(seconds(pause)).await;
        let repeat = call.book("10:00", "Ann").await;
        sleep(seconds(20)).await;
        assert_holds!(json!(world.memory.bookings()), [{ "confirmation": repeat["confirmation"] }]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_stalled_booking_cannot_land_after_a_later_cancel() {
    for (from, calls_again) in [(ANN, false), (ANN, true), ("anonymous", false)] {
        let world = World::clinic().await;
        let mut call = world.call(from).await;
        world.memory.faults.once("commit", STALL);
        assert_eq!(code(&call.book("10:00", "Ann").await), "outcome_unknown");
        if calls_again {
            call = world.call(from).await;
        }
        assert_eq!(code(&call.cancel(&Value::Null).await), "not_found");
        sleep(seconds(20)).await;
        assert_eq!(world.memory.bookings().len(), 0);
    }
}

#[tokio::test(start_paused = true)]
async fn a_stalled_cancel_from_another_number_cannot_land_after_a_caller_hears_that_it_stands() {
    for tool in ["create_booking", "reschedule_appointment", "update_booking"] {
        let world = World::of(&with_rules("minutes = 30", "")).await;
        let booked = world.call(ANN).await.book("10:00", "Ann").await;
        let confirmation = &booked["confirmation"];
        let withheld = world.call("anonymous").await;
        world.memory.faults.once("commit", STALL);
        assert_eq!(
            code(&withheld.cancel(confirmation).await),
            "outcome_unknown"
        );

        let as_it_is = match tool {
            "create_booking" => json!({ "date": "Tuesday", "time": "10:00", "name": "Ann" }),
            "update_booking" => json!({ "confirmation": confirmation, "name": "Ann" }),
            _ => json!({ "confirmation": confirmation, "date": "Tuesday", "time": "10:00" }),
        };
        let answer = world.call(ANN).await.tool(tool, as_it_is).await;
        assert_eq!(answer["confirmation"], *confirmation, "{tool}: {answer}");
        sleep(seconds(20)).await;
        world.drain().await;
        assert_eq!(world.memory.bookings().len(), 1, "{tool}");
        assert_eq!(world.memory.published("booking.created").len(), 1, "{tool}");
        assert_eq!(
            world.memory.published("booking.rescheduled").len(),
            0,
            "{tool}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn requests_keep_to_their_round_trips() {
    const TRIP: Duration = Duration::from_millis(10);
    let agents = with_rules("minutes = 30", "");
    let world = World::of(&agents).await;
    let other = world.beside(&agents).await;
    world.memory.faults.set_latency(TRIP);
    let started = std::cell::Cell::new(Instant::now());
    let expect = |what: &str, trips: u32, calls: usize| {
        assert_eq!(
            (
                started.get().elapsed(),
                world.memory.faults.take_calls().len()
            ),
            (TRIP * trips, calls),
            "{what}"
        );
        started.set(Instant::now());
    };
    let call = world.call(ANN).await;
    expect("prompt", 1, 3);
    call.check(json!({ "date": "Tuesday" })).await;
    expect("availability", 1, 1);
    assert!(call.check(json!({ "date": "2026-05-23" })).await["next_available"].is_object());
    expect("a long weekend", 1, 1);
    let booked = call.book("10:00", "Ann").await;
    expect("book", 2, 4);
    call.book("10:00", "Ann").await;
    expect("a repeat", 2, 5);
    call.book("10:00", "Ben").await;
    expect("a time that is taken", 2, 5);
    call.lookup().await;
    expect("lookup", 1, 3);
    call.move_to("11:00").await;
    expect("reschedule", 2, 5);
    call.tool("update_booking", json!({ "name": "Ann Lee" }))
        .await;
    expect("update", 2, 5);
    call.tool("take_message", json!({ "message": "Hello" }))
        .await;
    expect("a message", 2, 3);
    call.cancel(&json!("1111111111")).await;
    expect("a wrong guess", 2, 6);
    call.cancel(&booked["confirmation"]).await;
    expect("cancel", 2, 6);
    call.tool("opt_out", Value::Null).await;
    expect("opt out", 2, 4);
    other.unannounced(call.call.clone()).lookup().await;
    expect("lookup on another instance", 2, 3);
    other
        .unannounced(call.call.clone())
        .book("10:00", "Ann")
        .await;
    expect("a booking there, now that it knows the call", 2, 5);
    call.lookup().await;
    expect("lookup after another instance's write", 2, 6);
    world.orbit("message.sent", 0, json!({})).await;
    expect("queue an event", 1, 1);
    sleep(seconds(360)).await;
    started.set(Instant::now());
    world.call(BOB).await;
    expect("a prompt while the key is refreshed", 1, 6);
}

#[tokio::test(start_paused = true)]
async fn the_prompt_does_not_claim_a_number_that_the_tools_will_lack() {
    let world = Setup::new(config(
        &clinic(""),
        Some("{{ caller.has_number }} {{ caller.known }}"),
    ))
    .start()
    .await;
    world.call(ANN).await.book("10:00", "Ann").await;
    assert_eq!(world.call(ANN).await.answer["prompt"], "true true");
    world.memory.faults.once("commit", Fault::Fail);
    let call = world.call(ANN).await;
    assert_eq!(
        (&call.answer["prompt"], &call.lookup().await["known"]),
        (&json!("false false"), &json!(false))
    );
}

#[tokio::test(start_paused = true)]
async fn an_opt_out_on_another_instance_holds_for_a_call_that_this_one_remembers() {
    let world = World::clinic().await;
    let call = world.call("anonymous").await;
    let booked = world
        .beside(&clinic(""))
        .await
        .unannounced(call.call.clone())
        .book("10:00", "Ann")
        .await;
    assert_holds!(call.lookup().await, { "bookings": [{ "confirmation": booked["confirmation"] }] });

    let call = world.call(ANN).await;
    world
        .beside(&clinic(""))
        .await
        .unannounced(call.call.clone())
        .tool("opt_out", Value::Null)
        .await;
    call.book("11:00", "Ann").await;
    assert_holds!(call.lookup().await, { "known": false });
}

#[tokio::test(start_paused = true)]
async fn a_revoked_key_gets_no_answer_and_writes_no_booking_although_its_reads_had_begun() {
    let world = World::clinic().await;
    let call = world.call(ANN).await;
    revoke_orbitalis_key(&world);
    sleep(seconds(360)).await;
    world
        .memory
        .faults
        .always(&["fetch"], Fault::Stall(Duration::from_millis(80)));
    let book = tool_call(
        &call.call,
        "create_booking",
        &json!({ "date": "Tuesday", "time": "10:00", "name": "Ann" }),
    );
    assert_eq!(world.post("/", book).await.status, 401);
    sleep(seconds(5)).await;
    let calls = world.memory.faults.take_calls();
    assert!(
        calls.contains(&"query") && world.memory.bookings().is_empty(),
        "{calls:?}"
    );
}
