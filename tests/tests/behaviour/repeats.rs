//! `create_booking` never changes a booking. It repeats one, refuses, or adds one.

use super::*;

async fn vet() -> World {
    let services = "services = { check = { minutes = 30 }, groom = { minutes = 60 } }";
    World::of(&by_default("capacity = 4, fields = { pet = {} }", services)).await
}

async fn with_room_for_four() -> World {
    World::of(&by_default("capacity = 4", "")).await
}

fn for_pet(pet: &str) -> Value {
    json!({ "date": "Tuesday", "time": "10:00", "name": "Ann Lee", "service": "check", "pet": pet })
}

fn with(mut arguments: Value, name: &str, value: impl Into<Value>) -> Value {
    arguments[name] = value.into();
    arguments
}

#[tokio::test(start_paused = true)]
async fn a_second_pet_is_refused_until_it_is_asked_for_as_one_more() {
    for rings_again in [false, true] {
        let world = vet().await;
        let mut call = world.call(ANN).await;
        let rex = call.tool("create_booking", for_pet("Rex")).await;
        if rings_again {
            call = world.call(ANN).await;
        }
        let before = json!(world.memory.bookings());
        let refusal = call.tool("create_booking", for_pet("Tibbs")).await;
        assert_holds!(refusal, { "booked": false, "reason": "already_booked", "bookings": [{ "confirmation": rex["confirmation"] }] });
        assert_eq!(json!(world.memory.bookings()), before);

        let one_more = with(for_pet("Tibbs"), "additional", true);
        let tibbs = call.tool("create_booking", one_more.clone()).await;
        assert_eq!(tibbs["booked"], true);
        assert_ne!(tibbs["confirmation"], rex["confirmation"]);
        assert_eq!(call.tool("create_booking", one_more.clone()).await, tibbs);
        assert_eq!(
            world.call(ANN).await.tool("create_booking", one_more).await,
            tibbs
        );
        assert_eq!(call.tool("create_booking", for_pet("rex")).await, rex);
        let mut pets: Vec<_> = world
            .memory
            .bookings()
            .iter()
            .map(|it| it["fields"]["pet"].to_string())
            .collect();
        pets.sort();
        assert_eq!(pets, ["\"Rex\"", "\"Tibbs\""]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_twin_is_never_renamed() {
    for (first, second) in [
        ("Kaylee Marsh", "Kaycee Marsh"),
        ("Mia Marsh", "Mya Marsh"),
        ("Jon Park", "John Park"),
        ("Pat Lee", "Pat Leigh"),
    ] {
        let world = with_room_for_four().await;
        let call = world.call(ANN).await;
        call.book("10:00", first).await;
        let refusal = call.book("10:00", second).await;
        assert_holds!(refusal, { "booked": false, "reason": "already_booked" });
        assert_contains!(refusal["message"], "update_booking");
        assert_contains!(refusal["message"], "additional: true");
        assert_holds!(json!(world.memory.bookings()), [{ "name": first }]);

        let one_more =
            json!({ "date": "Tuesday", "time": "10:00", "name": second, "additional": true });
        assert_eq!(call.tool("create_booking", one_more).await["booked"], true);
        assert_eq!(world.memory.bookings().len(), 2);
    }
}

#[tokio::test(start_paused = true)]
async fn update_booking_corrects_a_name_and_the_name_that_is_remembered() {
    let world = with_room_for_four().await;
    let call = world.call(ANN).await;
    call.book("10:00", "Jon Park").await;
    assert_eq!(
        call.tool("update_booking", json!({ "name": "John Park" }))
            .await["updated"],
        true
    );
    assert_holds!(json!(world.memory.bookings()), [{ "name": "John Park" }]);
    assert_eq!(world.call(ANN).await.fact("name"), "John");
}

#[tokio::test(start_paused = true)]
async fn a_clearly_different_name_is_another_person() {
    let world = with_room_for_four().await;
    let call = world.call(ANN).await;
    for name in ["Jon Park", "Mia Park", "Joan Park"] {
        assert_eq!(call.book("10:00", name).await["booked"], true, "{name}");
    }
    assert_eq!(world.memory.bookings().len(), 3);
}

#[tokio::test(start_paused = true)]
async fn another_number_to_call_back_is_no_repeat_and_changes_nothing() {
    let world = with_room_for_four().await;
    let call = world.call(ANN).await;
    let request = |phone: &str| json!({ "date": "Tuesday", "time": "10:00", "name": "Ann Lee", "phone": phone });
    let booked = call.tool("create_booking", request(BOB)).await;
    assert_eq!(
        call.tool("create_booking", request("(415) 555-0199")).await,
        booked
    );
    assert_eq!(
        call.tool("create_booking", request("415 555 0111")).await["reason"],
        "already_booked"
    );
    assert_holds!(json!(world.memory.bookings()), [{ "callback": BOB }]);
}

#[tokio::test(start_paused = true)]
async fn advice_loses_nothing_and_names_only_tools_that_the_agent_has() {
    let full = vet().await;
    let bare = World::of(&clinic(
        "services = { check = { minutes = 30 }, groom = { minutes = 60 } }",
    ))
    .await;
    for (world, can_update) in [(full, true), (bare, false)] {
        let call = world.call(ANN).await;
        let request = |time, service| json!({ "date": "Tuesday", "time": time, "name": "Ann Lee", "service": service });
        call.tool("create_booking", request("10:30", "check")).await;
        let refusal = call.tool("create_booking", request("10:00", "groom")).await;
        let advice = refusal["message"].as_str().unwrap();
        assert_eq!(refusal["reason"], "already_booked");
        assert_eq!(advice.contains("update_booking"), can_update, "{advice}");
        assert!(
            !advice.contains("resched") && !advice.contains("cancel"),
            "{advice}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_repeat_is_not_told_of_a_booking_that_was_cancelled_since() {
    let world = with_room_for_four().await;
    let call = world.call(ANN).await;
    let first = call.book("10:00", "Ann Lee").await;
    world.call(BOB).await.cancel(&first["confirmation"]).await;
    let again = call.book("10:00", "Ann Lee").await;
    assert_ne!(again["confirmation"], first["confirmation"]);
    assert_holds!(json!(world.memory.bookings()), [{ "confirmation": again["confirmation"] }]);
}

#[tokio::test(start_paused = true)]
async fn an_answer_promises_a_text_only_if_one_will_go() {
    let world = World::of(&by_default("capacity = 4", "texts = { booked = 'Booked' }")).await;
    assert_eq!(
        world.call("anonymous").await.book("10:00", "Cy Roe").await["text"],
        false
    );
    let call = world.call(ANN).await;
    assert_eq!(call.book("10:00", "Ann Lee").await["text"], true);
    let declined =
        json!({ "date": "Tuesday", "time": "11:00", "name": "Ann Lee", "send_text": false });
    assert_eq!(call.tool("create_booking", declined).await["text"], false);
    // This business has no text for a cancellation, and a booking from an earlier call gets no second text.
    assert_eq!(
        call.tool("cancel_appointment", json!({ "time": "11:00" }))
            .await["text"],
        false
    );
    assert_holds!(world.call(ANN).await.book("10:00", "Ann Lee").await, { "booked": true, "text": false });

    let silent = with_room_for_four().await;
    assert_eq!(
        silent
            .call(ANN)
            .await
            .book("10:00", "Ann Lee")
            .await
            .get("text"),
        None
    );
}

#[tokio::test(start_paused = true)]
async fn the_same_words_after_another_booking_was_proved_are_not_answered_for_the_first() {
    for (tool, verdict, arguments) in [
        (
            "cancel_appointment",
            "cancelled",
            json!({ "date": "Tuesday" }),
        ),
        (
            "reschedule_appointment",
            "booked",
            json!({ "date": "Wednesday", "time": "10:00" }),
        ),
        ("update_booking", "updated", json!({ "phone": BOB })),
    ] {
        let world = with_room_for_four().await;
        let call = world.call(ANN).await;
        call.book("10:00", "Tom Lee").await;
        let lucy = call.book("11:00", "Lucy Lee").await["confirmation"].clone();

        let call = world.call(ANN).await;
        call.tool("lookup_customer", json!({ "booked_name": "Tom Lee" }))
            .await;
        let for_tom = call.tool(tool, arguments.clone()).await;
        assert_eq!(for_tom[verdict], true);
        assert_eq!(call.tool(tool, arguments.clone()).await, for_tom);

        call.tool("lookup_customer", json!({ "booked_name": "Lucy Lee" }))
            .await;
        let before = json!(world.memory.bookings());
        let question = call.tool(tool, arguments.clone()).await;
        assert_eq!(question[verdict], false, "{question}");
        assert_contains!(
            json!(question["bookings"].to_string()),
            lucy.as_str().unwrap()
        );
        assert_eq!(json!(world.memory.bookings()), before);
        let for_lucy = call
            .tool(tool, with(arguments, "confirmation", lucy.clone()))
            .await;
        assert_eq!(
            (&for_lucy[verdict], &for_lucy["confirmation"]),
            (&json!(true), &lucy)
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_field_or_a_service_says_which_booking_is_meant() {
    let world = vet().await;
    let call = world.call(ANN).await;
    call.tool("create_booking", for_pet("Rex")).await;
    for other in [json!({ "pet": "Tibbs" }), json!({ "service": "groom" })] {
        assert_holds!(call.tool("cancel_appointment", other).await, { "cancelled": false, "bookings": [{}] });
    }
    let tibbs = call
        .tool("create_booking", with(for_pet("Tibbs"), "additional", true))
        .await;
    let moved = call
        .tool(
            "reschedule_appointment",
            json!({ "date": "Tuesday", "time": "14:00", "pet": "tibbs" }),
        )
        .await;
    assert_eq!(moved["confirmation"], tibbs["confirmation"]);
    assert_eq!(
        call.tool("cancel_appointment", json!({ "pet": "Rex" }))
            .await["cancelled"],
        true
    );
    assert_holds!(json!(world.memory.bookings()), [{ "fields": { "pet": "Tibbs" } }]);
}

#[tokio::test(start_paused = true)]
async fn an_update_says_that_it_cannot_turn_texts_back_on() {
    let world = World::of(&by_default("capacity = 4", "texts = { booked = 'Booked' }")).await;
    let call = world.call(ANN).await;
    call.book("10:00", "Ann Lee").await;
    let answer = call
        .tool("update_booking", json!({ "phone": BOB, "send_text": true }))
        .await;
    assert_holds!(answer, { "updated": true, "ignored": ["send_text"] });
}
