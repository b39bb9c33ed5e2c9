//! Who is calling, and what that lets them see and change.

use super::*;

#[tokio::test(start_paused = true)]
async fn a_returning_caller_is_known_however_the_number_is_written() {
    for (first, again) in [
        (ANN, "(415) 555-2671"),
        (ANN, "14155552671"),
        ("+442079460958", "0044 20 7946 0958"),
        ("+15551234567", "+15551234567"),
    ] {
        let world = World::clinic().await;
        world.call(first).await.book("10:00", "Dr. Ann Lee").await;
        let call = world.call(again).await;
        assert_eq!(call.answer["greeting"], "Hello Ann, Test Clinic.");
        assert_eq!(call.fact("bookings"), "[2026-05-19 10:00 Ann]");
        assert_holds!(call.lookup().await, { "known": true, "first_name": "Ann", "bookings": [{ "time": "10:00" }] });
    }
}

#[tokio::test(start_paused = true)]
async fn callers_without_a_number_can_book_and_are_never_taken_for_each_other() {
    for from in [
        json!("anonymous"),
        json!(""),
        Value::Null,
        json!("+266696687"),
        json!("sip:ann@example.com"),
    ] {
        let world = World::clinic().await;
        let first = world.call(from.clone()).await;
        let booked = first.book("10:00", "Ann").await;
        assert_eq!(first.move_to("11:00").await["booked"], true);
        let second = world.call(from).await;
        assert_eq!(
            (second.fact("known"), second.fact("bookings")),
            ("false", "")
        );
        assert_eq!(code(&second.cancel(&Value::Null).await), "not_found");
        assert_eq!(second.book("11:00", "Ann").await["booked"], false);
        assert_eq!(
            second.cancel(&booked["say_confirmation_as"]).await["cancelled"],
            true
        );
    }
}

#[tokio::test(start_paused = true)]
async fn booking_works_with_a_static_prompt() {
    let world = World::clinic().await;
    let call = world.unannounced(inbound(ANN));
    let booked = call.book("10:00", "Ann").await;
    assert_eq!(call.book("10:00", "Ann").await, booked);
    assert_eq!(
        call.cancel(&Value::Null).await["confirmation"],
        booked["confirmation"]
    );
}

#[tokio::test(start_paused = true)]
async fn a_callback_number_gives_no_ownership() {
    for from in [ANN, "anonymous"] {
        let world = World::clinic().await;
        let arguments = json!({ "date": "Tuesday", "time": "10:00", "name": "Ann", "phone": BOB });
        world
            .call(from)
            .await
            .tool("create_booking", arguments)
            .await;
        let bob = world.call(BOB).await;
        assert_eq!((bob.fact("known"), bob.fact("bookings")), ("false", ""));
        assert_eq!(
            bob.tool("lookup_customer", json!({ "phone": ANN })).await["bookings"],
            json!([])
        );
        assert_eq!(code(&bob.cancel(&Value::Null).await), "not_found");
    }
}

#[tokio::test(start_paused = true)]
async fn one_business_never_sees_anothers_callers_or_diary() {
    let world = World::of(&two_businesses()).await;
    let booked = world.call(ANN).await.book("10:00", "Ann").await;
    let salon = world.answer(to_salon(ANN)).await;
    assert_eq!((salon.fact("known"), salon.fact("bookings")), ("false", ""));
    assert_eq!(
        code(&salon.cancel(&booked["confirmation"]).await),
        "not_found"
    );
    assert_eq!(salon.book("09:00", "Ann").await["booked"], true);
    assert_eq!(
        code(&salon.move_to("11:00").await),
        "unknown_tool",
        "the salon does not list it"
    );
    assert_eq!(
        code(
            &world
                .unannounced(to_salon(ANN))
                .check(json!({ "date": "Tuesday" }))
                .await
        ),
        "unavailable"
    );
}

#[tokio::test(start_paused = true)]
async fn wrong_guesses_are_capped_for_a_call_a_number_and_a_business() {
    let world = World::of(&clinic(
        "[guesses]\nper_caller_hour = 5\nper_business_hour = 7",
    ))
    .await;
    let right = world.call(ANN).await.book("10:00", "Ann").await["confirmation"].clone();
    let heard_out = async |from: &str| {
        let call = world.call(from).await;
        let mut count = 0;
        while code(&call.cancel(&json!(1_000_000_000 + count)).await) == "not_found" {
            count += 1;
        }
        assert_eq!(
            call.cancel(&right).await,
            call.cancel(&json!("1234512345")).await,
            "a right guess looks wrong"
        );
        count
    };
    assert_eq!(
        [
            heard_out(BOB).await,
            heard_out(BOB).await,
            heard_out(BOB).await
        ],
        [3, 2, 0]
    );
    assert_eq!(
        [
            heard_out("anonymous").await,
            heard_out("+14155550111").await
        ],
        [2, 0]
    );
    let by_owner = json!({ "date": "Tuesday", "time": "11:00", "confirmation": right });
    assert_eq!(
        world
            .call(ANN)
            .await
            .tool("reschedule_appointment", by_owner)
            .await["booked"],
        true
    );
    sleep(seconds(3600)).await;
    assert_eq!(
        world.call(BOB).await.cancel(&right).await["cancelled"],
        true
    );
}

#[tokio::test(start_paused = true)]
async fn a_replayed_prompt_request_resets_nothing() {
    let world = World::clinic().await;
    let call = world.call("anonymous").await;
    call.book("10:00", "Ann").await;
    assert_holds!(world.answer(call.call.clone()).await.lookup().await, { "bookings": [{ "time": "10:00" }] });
}

#[tokio::test(start_paused = true)]
async fn a_misheard_confirmation_that_the_model_repeats_is_one_guess() {
    let world = World::clinic().await;
    let right = world.call(ANN).await.book("10:00", "Ann").await["confirmation"].clone();
    let call = world.call("anonymous").await;
    for misheard in ["1234512345", "12345 12345", "1234512345", "1234512345"] {
        assert_eq!(code(&call.cancel(&json!(misheard)).await), "not_found");
    }
    assert_eq!(call.cancel(&right).await["cancelled"], true);
}
