//! Caller ID can be faked, so a caller proves that a booking is theirs before they hear it or change it.

use orbit_hooks_handlers::check_app;

use super::{compatibility, *};

const BIRTH_DATE: &str =
    "verify_with = 'date_of_birth', fields = { date_of_birth = { type = 'date' } }";

/// Ann's number holds one booking, at 10:00 on Tuesday.
async fn booked_as(name: &str) -> (World, Value) {
    let world = World::of(&by_default("capacity = 2", "")).await;
    let booked = world.call(ANN).await.book("10:00", name).await;
    (world, booked["confirmation"].clone())
}

async fn look_up(call: &Call<'_>, name: &str) -> Value {
    call.tool("lookup_customer", json!({ "booked_name": name }))
        .await
}

fn heard(answer: &Value) -> usize {
    answer["bookings"].as_array().unwrap().len()
}

#[tokio::test(start_paused = true)]
async fn caller_id_alone_hears_only_a_count_and_changes_nothing() {
    let (world, confirmation) = booked_as("Marta Quill").await;
    let before = json!(world.memory.bookings());
    let call = world.call(ANN).await;
    assert_eq!(call.fact("bookings"), "");
    let lookup = call.lookup().await;
    assert_holds!(lookup, { "known": true, "booking_count": 1, "bookings": [] });
    assert_contains!(lookup["message"], "booked_name");
    let mut answers = vec![lookup];
    for (tool, arguments) in [
        ("cancel_appointment", json!({})),
        (
            "cancel_appointment",
            json!({ "date": "Tuesday", "time": "10:00" }),
        ),
        ("cancel_appointment", json!({ "date": "Friday" })),
        (
            "reschedule_appointment",
            json!({ "date": "Friday", "time": "14:00" }),
        ),
        ("update_booking", json!({ "name": "Marta Quill" })),
    ] {
        let answer = call.tool(tool, arguments).await;
        assert_eq!(answer["reason"], "not_verified", "{tool}: {answer}");
        answers.push(answer);
    }
    assert_eq!(
        answers[2], answers[3],
        "a right date must sound like a wrong one"
    );
    for detail in [
        confirmation.as_str().unwrap(),
        "Marta",
        "Quill",
        "05-19",
        "10:00",
    ] {
        assert!(!json!(answers).to_string().contains(detail), "{detail}");
    }
    assert_eq!(json!(world.memory.bookings()), before);
}

#[tokio::test(start_paused = true)]
async fn an_honest_caller_gets_through_however_their_name_was_heard() {
    for (booked, said) in [
        ("John Smith", "Jon Smyth"),
        ("Catherine Meyer", "Kathryn Maier"),
        ("Stephen Phillips", "Steven Filips"),
        ("Dr. Ada Mary Obi", "Ada Obi"),
        ("Ada Obi", "Mrs Ada Jane Obi"),
        ("Sean MacDonald", "sean mac donald"),
        ("Ren\u{e9} O\u{2019}Hara", "Rene OHara"),
        ("Marsh, Cy", "Cy Marsh"),
        ("Anne Leigh", "Ann Lee"),
        ("Dee Lo (Rex)", "Dee Lo"),
        ("Bob and Sue Ray", "Sue Ray"),
        ("Bob & Sue Ray", "Bob Ray"),
        ("Bob Ray and Sue Kim", "Bob Ray"),
        ("Иван Петров", "иван петров"),
    ] {
        let (world, confirmation) = booked_as(booked).await;
        let answer = world
            .call(ANN)
            .await
            .tool("cancel_appointment", json!({ "name": said }))
            .await;
        assert_eq!(
            (&answer["cancelled"], &answer["confirmation"]),
            (&json!(true), &confirmation),
            "{said}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn another_name_is_no_proof() {
    for (booked, said) in [
        ("John Smith", "Jane Smith"),
        ("John Smith", "John Jones"),
        ("Tim Park", "Tom Park"),
        ("Paula Park", "Paul Park"),
        ("Kaylee Marsh", "Kaycee Marsh"),
        ("Иван Петров", "Пётр Петров"),
    ] {
        let (world, _) = booked_as(booked).await;
        assert_holds!(look_up(&world.call(ANN).await, said).await, { "bookings": [], "reason": "not_verified" });
    }
}

#[tokio::test(start_paused = true)]
async fn a_note_in_brackets_is_no_first_name() {
    let (world, _) = booked_as("Dee Lo (Rex)").await;
    assert_eq!(heard(&look_up(&world.call(ANN).await, "Rex Lo").await), 0);
}

#[tokio::test(start_paused = true)]
async fn a_parent_proves_each_booking_by_its_own_name_and_the_proof_lasts_for_the_call() {
    let (world, _) = booked_as("Ann Lee").await;
    let child =
        json!({ "date": "Tuesday", "time": "11:00", "name": "Kit Lee", "for_someone_else": true });
    world.call(ANN).await.tool("create_booking", child).await;
    let call = world.call(ANN).await;
    let answer = look_up(&call, "Kit Lee").await;
    assert_holds!(answer, { "bookings": [{ "time": "11:00" }], "booking_count": 2, "unproved_count": 1 });
    assert!(!answer.to_string().contains("Ann"), "{answer}");
    assert_holds!(call.move_to("14:00").await, { "booked": true, "confirmation": answer["bookings"][0]["confirmation"] });
    assert_holds!(look_up(&call, "Ann Lee").await, { "first_name": "Ann", "bookings": [{}, {}], "unproved_count": 0 });
    assert_eq!(heard(&world.call(ANN).await.lookup().await), 0);
}

#[tokio::test(start_paused = true)]
async fn part_of_a_name_is_asked_for_again_and_is_no_guess() {
    let (world, _) = booked_as("Marta Quill").await;
    let call = world.call(ANN).await;
    // A wrong first name must sound like the right one, or first names could be tried without limit.
    let wrong = look_up(&call, "Bob").await;
    for part in ["Marta", "Quill", "Mrs Quill", "Cy", "Di", "Eve"] {
        assert_eq!(look_up(&call, part).await, wrong, "{part}");
    }
    assert_eq!(heard(&look_up(&call, "Marta Quill").await), 1);
}

#[tokio::test(start_paused = true)]
async fn a_booking_in_one_name_also_needs_its_date() {
    let (world, _) = booked_as("Marta").await;
    let call = world.call(ANN).await;
    assert_eq!(heard(&look_up(&call, "Marta").await), 0);
    for (date, count) in [("Monday", 0), ("Tuesday", 1)] {
        let said = json!({ "booked_name": "Marta Quill", "booked_date": date });
        assert_eq!(
            heard(&call.tool("lookup_customer", said).await),
            count,
            "{date}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_confirmation_a_booking_of_this_call_and_a_call_that_the_business_placed_need_no_name() {
    let (world, confirmation) = booked_as("Marta Quill").await;
    let mut placed = inbound(CLINIC);
    placed["direction"] = "outbound".into();
    placed["toNumber"] = ANN.into();
    assert_eq!(heard(&world.answer(placed).await.lookup().await), 1);

    let call = world.call(ANN).await;
    call.book("14:00", "Cy Roe").await;
    assert_holds!(call.lookup().await, { "bookings": [{ "time": "14:00" }], "unproved_count": 1 });
    let by_confirmation = call
        .tool("lookup_customer", json!({ "confirmation": confirmation }))
        .await;
    assert_holds!(by_confirmation, { "bookings": [{ "time": "10:00" }, { "time": "14:00" }] });
    assert_eq!(
        world.call(BOB).await.cancel(&confirmation).await["cancelled"],
        true
    );
}

#[tokio::test(start_paused = true)]
async fn a_name_proves_nothing_from_another_number() {
    let (world, _) = booked_as("Marta Quill").await;
    for from in [BOB, "anonymous"] {
        assert_holds!(look_up(&world.call(from).await, "Marta Quill").await, { "bookings": [], "booking_count": 0 });
    }
}

#[tokio::test(start_paused = true)]
async fn a_field_can_be_the_proof_and_a_booking_without_it_falls_back_to_the_name() {
    let world = World::of(&by_default(BIRTH_DATE, "")).await;
    let call = world.call(ANN).await;
    let request = json!({ "date": "Tuesday", "time": "10:00", "name": "Ann Lee", "date_of_birth": "27/03/1980" });
    call.tool("create_booking", request).await;
    assert_holds!(json!(world.memory.bookings()), [{ "fields": { "date_of_birth": "1980-03-27" } }]);
    call.book("11:00", "Kit Lee").await;

    let call = world.call(ANN).await;
    let by_name = look_up(&call, "Ann Lee").await;
    assert_eq!(heard(&by_name), 0);
    assert_contains!(by_name["message"], "booked_date_of_birth");
    let born = |date: &str| json!({ "booked_name": "Ann Lee", "booked_date_of_birth": date });
    assert_holds!(call.tool("lookup_customer", born("1980-03-28")).await, { "bookings": [], "reason": "not_verified" });
    let proved = call.tool("lookup_customer", born("March 27, 1980")).await;
    assert_holds!(proved, { "bookings": [{ "time": "10:00" }] });
    assert!(!proved.to_string().contains("1980"));
    assert_eq!(heard(&look_up(&call, "Kit Lee").await), 2);
}

#[tokio::test(start_paused = true)]
async fn create_booking_tells_of_a_booking_only_if_the_request_would_prove_it() {
    let world = World::of(&by_default(&format!("capacity = 2, {BIRTH_DATE}"), "")).await;
    let request = |born: Value| json!({ "date": "Tuesday", "time": "10:00", "name": "Ann Lee", "date_of_birth": born });
    let booked = world
        .call(ANN)
        .await
        .tool("create_booking", request("1980-03-27".into()))
        .await;
    assert_eq!(
        world
            .call(ANN)
            .await
            .tool("create_booking", request("1980-03-27".into()))
            .await,
        booked
    );

    let call = world.call(ANN).await;
    for born in [
        Value::Null,
        "1980-03-28".into(),
        "1980-03-29".into(),
        "1980-03-27".into(),
    ] {
        let answer = call.tool("create_booking", request(born)).await;
        assert_holds!(answer, { "booked": false, "reason": "already_booked", "bookings": [] });
        assert_eq!(answer.get("confirmation"), None);
    }
    assert_eq!(world.memory.bookings().len(), 1);
}

#[tokio::test(start_paused = true)]
async fn past_the_cap_a_right_name_sounds_like_a_wrong_one_and_the_agent_offers_a_message() {
    let (world, confirmation) = booked_as("Marta Quill").await;
    let call = world.call(ANN).await;
    for name in ["Al Roe", "Al Roe", "Bo Roe", "Cy Roe"] {
        look_up(&call, name).await;
    }
    let right = look_up(&call, "Marta Quill").await;
    assert_eq!(right, look_up(&call, "Di Roe").await);
    assert_contains!(right["message"], "take_message");
    let cancel = json!({ "booked_name": "Marta Quill" });
    assert_eq!(
        call.tool("cancel_appointment", cancel).await["reason"],
        "not_verified"
    );
    assert_eq!(call.cancel(&confirmation).await["cancelled"], true);
}

#[tokio::test(start_paused = true)]
async fn wrong_names_count_against_their_number_for_an_hour_and_never_against_the_business() {
    let world = World::of(&by_default(
        "capacity = 2",
        "[guesses]\nper_business_hour = 2",
    ))
    .await;
    world.call(ANN).await.book("10:00", "Marta Quill").await;
    let bobs = world.call(BOB).await.book("11:00", "Bob Roe").await;
    for _ in 0..10 {
        look_up(&world.call(ANN).await, "Al Roe").await;
    }
    assert_eq!(
        heard(&look_up(&world.call(ANN).await, "Marta Quill").await),
        0
    );
    assert_eq!(heard(&look_up(&world.call(BOB).await, "Bob Roe").await), 1);
    assert_eq!(
        world
            .call("anonymous")
            .await
            .cancel(&bobs["confirmation"])
            .await["cancelled"],
        true
    );
    sleep(seconds(3601)).await;
    assert_eq!(
        heard(&look_up(&world.call(ANN).await, "Marta Quill").await),
        1
    );
}

#[tokio::test(start_paused = true)]
async fn proof_adds_no_round_trip_and_holds_on_another_instance() {
    const TRIP: Duration = Duration::from_millis(10);
    let (world, _) = booked_as("Marta Quill").await;
    let other = world.beside(&by_default("capacity = 2", "")).await;
    world.memory.faults.set_latency(TRIP);
    let started = std::cell::Cell::new(Instant::now());
    let expect = |what: &str, trips: u32| {
        assert_eq!(
            started.replace(Instant::now()).elapsed(),
            TRIP * trips,
            "{what}"
        )
    };

    let call = world.call(ANN).await;
    expect("prompt", 1);
    call.lookup().await;
    expect("lookup without proof", 1);
    assert_eq!(heard(&look_up(&call, "Marta Quill").await), 1);
    expect("lookup with proof", 1);
    assert_eq!(heard(&call.lookup().await), 1);
    expect("lookup after proof", 1);
    assert_eq!(
        other.unannounced(call.call.clone()).move_to("11:00").await["booked"],
        true
    );

    let call = world.call(ANN).await;
    started.set(Instant::now());
    let cancel = json!({ "booked_name": "Marta Quill" });
    assert_eq!(
        call.tool("cancel_appointment", cancel).await["cancelled"],
        true
    );
    expect("a write with proof", 2);
}

#[tokio::test(start_paused = true)]
async fn a_booking_that_the_first_release_stored_is_proved_by_its_name() {
    let world = compatibility::setup().start().await;
    world.memory.state().items.extend(
        compatibility::records()
            .into_iter()
            .map(|item| (item.key.clone(), item)),
    );
    let call = world.call(ANN).await;
    assert_eq!(heard(&call.lookup().await), 0);
    assert_holds!(look_up(&call, "Anne Lee").await, { "bookings": [{ "staff": "Dr Lee" }] });
}

#[test]
fn check_warns_of_a_prompt_that_reads_bookings_which_it_will_never_get() {
    let warnings = |agents: &str, prompt: &str| {
        let app = orbit_hooks_app::App::new().with(orbit_hooks_handlers::standard());
        let report = check_app(&config(agents, Some(prompt)), &app);
        assert_eq!(report.errors, []);
        report
            .warnings
            .iter()
            .filter(|warning| warning.to_string().contains("caller.bookings"))
            .count()
    };
    let listing = "Bookings: {% for booking in caller.bookings %}{{ booking.time }}{% endfor %}";
    assert_eq!(warnings(&by_default("capacity = 1", ""), listing), 1);
    assert_eq!(
        warnings(
            &by_default("capacity = 1", ""),
            "{{ caller.booking_count }}"
        ),
        0
    );
    assert_eq!(warnings(&clinic(""), listing), 0);
}

#[tokio::test(start_paused = true)]
async fn one_confirmation_from_another_number_reveals_no_other_booking() {
    let world = World::of(&by_default("capacity = 2, verify_with = 'number'", "")).await;
    let call = world.call(ANN).await;
    let first = call.book("10:00", "Ann Lee").await;
    let second = call.book("10:00", "Kit Marsh").await;
    let rename = json!({ "confirmation": second["confirmation"], "name": "Ann Lee" });
    let answer = world.call(BOB).await.tool("update_booking", rename).await;
    assert_eq!(answer["reason"], "already_booked");
    assert!(
        !answer
            .to_string()
            .contains(first["confirmation"].as_str().unwrap()),
        "{answer}"
    );
}
