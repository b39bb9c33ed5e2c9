use orbit_hooks_app::records::Clock;
use orbit_hooks_handlers::bookings::{SlotQuery, TimeOff};

use super::*;

const STAFF: &str = r#"
    [agents.clinic.staff]
    lee = { name = "Dr Lee", hours = { mon-tue = "09:00-16:00" }, days_off = ["2026-05-26"] }
    cho = { name = "Dr Cho" }
    [agents.clinic.services]
    cleaning = { minutes = 60, staff = ["lee"] }
    check_up = { minutes = 30 }
"#;

#[tokio::test(start_paused = true)]
async fn availability_lists_five_times_from_the_asked_one_or_else_the_nearest() {
    let world = World::clinic().await;
    let call = world.unannounced(inbound(ANN));
    let at = async |time: &str| {
        call.check(json!({ "date": "2026-05-14", "time": time }))
            .await
    };
    assert_holds!(at("15:00").await, { "available": true, "slots": ["15:00", "15:30"] });
    assert_holds!(at("").await, { "available": true, "slots": ["09:00", "10:00", "11:30", "14:00", "15:30"] });
    assert_holds!(at("12:15").await, { "available": false, "reason": "closed", "slots": ["10:30", "11:00", "11:30", "13:00", "13:30"] });
    assert_holds!(at("15:10").await, { "available": false, "reason": "not_a_slot" });
    assert_holds!(at("16:00").await, { "available": false, "reason": "closed" });
}

#[tokio::test(start_paused = true)]
async fn notice_horizon_and_closed_dates_bind_callers() {
    let world = World::clinic().await;
    sleep(seconds(60)).await;
    let call = world.call(ANN).await;
    for (date, time, reason) in [
        ("today", "09:00", "too_soon"),
        ("2026-08-13", "09:00", "too_far_ahead"),
        ("2026-05-25", "09:00", "closed"),
        ("Saturday", "09:00", "closed"),
    ] {
        let answer = call
            .tool(
                "create_booking",
                json!({ "date": date, "time": time, "name": "Ann" }),
            )
            .await;
        assert_holds!(answer, { "booked": false, "reason": reason });
    }
    assert_eq!(world.memory.bookings().len(), 0);
    assert_eq!(
        call.check(json!({ "date": "2026-08-12" })).await["available"],
        true
    );
}

#[tokio::test(start_paused = true)]
async fn a_full_or_closed_day_answers_with_the_next_that_has_room() {
    let world = World::of(&clinic("").replace("slot_minutes = 30", "slot_minutes = 180")).await;
    let call = world.call(ANN).await;
    let next = async |date: &str| call.check(json!({ "date": date })).await;
    assert_holds!(next("2026-05-23").await, { "available": false, "slots": [], "next_available": { "date": "2026-05-26" } });
    call.book("09:00", "Ann").await;
    call.book("13:00", "Ann").await;
    assert_holds!(next("Tuesday").await, { "reason": "taken", "next_available": { "date": "2026-05-20", "slots": ["09:00", "13:00"] } });
    let interval = "2026-05-20T04:00Z".parse().unwrap().."2026-07-08T04:00Z".parse().unwrap();
    let agent = &world.businesses.config().agents["clinic"];
    diary::block(
        &world.businesses,
        agent,
        &TimeOff {
            resource: None,
            interval,
            wanted: SlotQuery::default(),
        },
    )
    .await
    .unwrap();
    assert_holds!(next("Tuesday").await, { "next_available": { "date": "2026-07-08" } });
}

#[tokio::test(start_paused = true)]
async fn dates_times_and_arguments_are_read_as_meant() {
    let world = World::clinic().await;
    let call = world.call(ANN).await;
    for arguments in [
        json!({ "date": "tomorrow", "time": "3pm" }),
        json!({ "date": "Friday", "time": "3:00 PM", "staff": null, "service": "" }),
        json!({ "date": "May 15", "time": 15 }),
        json!(r#"{"date":"2026-05-15","time":"15:00:00"}"#),
    ] {
        assert_holds!(call.check(arguments).await, { "available": true, "date": "2026-05-15", "time": "15:00" });
    }
    for date in ["03/04/2027", "2027-02-30", "2025-05-20", "soon"] {
        let answer = call.check(json!({ "date": date })).await;
        assert_eq!(code(&answer), "invalid_arguments");
        assert_contains!(answer, "YYYY-MM-DD. Today is Thursday 2026-05-14");
    }
    for arguments in [
        Value::Null,
        json!([1]),
        json!({ "date": {} }),
        json!({ "date": "today", "time": "late" }),
    ] {
        assert_eq!(code(&call.check(arguments).await), "invalid_arguments");
    }
    let absent = json!({ "message": { "type": "agent:tool-call", "call": call.call, "toolCall": { "name": "lookup_customer" } } });
    assert_eq!(
        world.post("/", absent.to_string()).await.body["known"],
        false
    );
    assert_eq!(
        code(&call.tool("make_coffee", json!({})).await),
        "unknown_tool"
    );
}

#[tokio::test(start_paused = true)]
async fn a_time_that_the_clocks_skip_is_not_offered() {
    let agents = clinic("").replace(
        r#"mon-fri = ["09:00-12:00", "13:00-16:00"]"#,
        r#"sun = "01:00-04:00""#,
    );
    let clock = Clock::starting_at("2027-03-12T12:00:00Z".parse().unwrap());
    let world = Setup {
        clock,
        ..Setup::new(config(&agents, None))
    }
    .start()
    .await;
    let call = world.call(ANN).await;
    assert_holds!(call.check(json!({ "date": "Sunday" })).await, { "slots": ["01:00", "01:30", "03:00", "03:30"] });
    let skipped = json!({ "date": "Sunday", "time": "02:30", "name": "Ann" });
    assert_eq!(call.tool("create_booking", skipped).await["booked"], false);
}

#[tokio::test(start_paused = true)]
async fn a_cleaning_with_dr_lee_on_tuesday() {
    let world = World::of(&clinic(STAFF)).await;
    let call = world.call(ANN).await;
    let book = async |date: &str, time: &str, name: &str, staff: &str, service: &str| {
        let arguments =
            json!({ "date": date, "time": time, "name": name, "staff": staff, "service": service });
        call.tool("create_booking", arguments).await
    };
    assert_holds!(book("Tuesday", "10am", "A", "doctor lee", "a cleaning").await, { "booked": true, "staff": "Dr Lee", "service": "cleaning" });
    assert_holds!(book("Tuesday", "10:30", "B", "Lee", "check up").await, { "booked": false, "reason": "taken" });
    assert_holds!(book("Tuesday", "10:30", "B", "", "check-up").await, { "booked": true, "staff": "Dr Cho" });
    assert_holds!(book("Tuesday", "10:30", "C", "", "").await, { "booked": false });
    assert_holds!(book("Tuesday", "11:30", "C", "", "cleaning").await, { "booked": false, "reason": "closed" });
    for away in ["Wednesday", "2026-05-26"] {
        assert_holds!(book(away, "10:00", "C", "", "cleaning").await, { "reason": "staff_away" });
    }
    assert_contains!(
        book("Tuesday", "14:00", "C", "Cho", "cleaning")
            .await
            .to_string(),
        "offered by: Dr Lee"
    );
    assert_contains!(
        book("Tuesday", "14:00", "C", "Who", "").await,
        "one of: Dr Cho, Dr Lee"
    );
}

#[tokio::test(start_paused = true)]
async fn a_move_keeps_the_chosen_staff_unless_anyone_will_do_or_the_service_needs_another() {
    for (change, expected) in [
        (json!({ "date": "Tuesday", "time": "14:00" }), "Dr Cho"),
        (
            json!({ "date": "Tuesday", "time": "14:00", "service": "cleaning" }),
            "Dr Lee",
        ),
        (
            json!({ "date": "Monday", "time": "11:00", "staff": "anyone" }),
            "Dr Lee",
        ),
    ] {
        let world = World::of(&clinic(STAFF)).await;
        let with_cho = |date| json!({ "date": date, "time": "11:00", "name": "A", "staff": "Cho" });
        world
            .call(BOB)
            .await
            .tool("create_booking", with_cho("Monday"))
            .await;
        let call = world.call(ANN).await;
        call.tool("create_booking", with_cho("Tuesday")).await;
        assert_holds!(call.tool("reschedule_appointment", change).await, { "booked": true, "staff": expected });
    }
}

#[tokio::test(start_paused = true)]
async fn a_change_of_config_overbooks_nothing() {
    let before = World::of(&clinic("").replace("slot_minutes = 30", "slot_minutes = 60")).await;
    before.call(ANN).await.book("10:00", "Ann").await;
    for (agents, time) in [
        (
            clinic("").replace("slot_minutes = 30", "slot_minutes = 20"),
            "10:40",
        ),
        (
            clinic("").replace("America/New_York", "America/Chicago"),
            "09:30",
        ),
        (clinic("staff.lee = {}"), "10:00"),
    ] {
        assert_holds!(before.beside(&agents).await.call(BOB).await.book(time, "Bob").await, { "booked": false, "reason": "taken" });
    }
}

#[tokio::test(start_paused = true)]
async fn one_caller_never_gets_the_same_booking_twice() {
    let world = World::of(&clinic("").replace("slot_minutes", "capacity = 5, slot_minutes")).await;
    let call = world.call(ANN).await;
    let first = call.book("10:00", "Ann Lee").await;
    assert_eq!(call.book("10am", "ann  lee").await, first);
    call.book("11:00", "Ann Lee").await;
    assert_eq!(call.book("10:00", "Ann Lee").await, first);
    assert_eq!(world.call(ANN).await.book("10:00", "Ann Lee").await, first);
    let second = call.lookup().await["bookings"][1]["confirmation"].clone();
    let onto_first = json!({ "date": "Tuesday", "time": "10:00", "confirmation": second });
    assert_eq!(
        call.tool("reschedule_appointment", onto_first).await["booked"],
        false
    );
    assert_eq!(world.memory.bookings().len(), 2);
}

#[tokio::test(start_paused = true)]
async fn callers_can_change_their_minds() {
    let world = World::clinic().await;
    let call = world.call(ANN).await;
    call.book("09:00", "Ann").await;
    let cancelled = call.cancel(&Value::Null).await;
    assert_eq!(
        (&cancelled["cancelled"], &call.cancel(&Value::Null).await),
        (&json!(true), &cancelled)
    );
    assert_eq!(call.book("09:00", "Ann").await["booked"], true);
    for time in ["10:00", "11:00", "10:00"] {
        assert_holds!(call.move_to(time).await, { "booked": true, "time": time });
    }
    assert_holds!(call.lookup().await, { "bookings": [{ "time": "10:00" }] });
    assert_holds!(call.check(json!({ "date": "Tuesday", "time": "09:00" })).await, { "slots": ["09:00", "09:30", "10:30", "11:00", "11:30"] });
}

#[tokio::test(start_paused = true)]
async fn a_reschedule_is_all_or_nothing() {
    let world = World::clinic().await;
    world.call(BOB).await.book("11:00", "Bob").await;
    let call = world.call(ANN).await;
    call.book("10:00", "Ann").await;
    assert_holds!(call.move_to("11:00").await, { "booked": false, "reason": "taken" });
    world.memory.faults.once("commit", Fault::Fail);
    assert_eq!(code(&call.move_to("14:00").await), "unavailable");
    assert_holds!(call.lookup().await, { "bookings": [{ "time": "10:00" }] });
    assert_eq!(
        call.check(json!({ "date": "Tuesday", "time": "10:00" }))
            .await["available"],
        false
    );
    assert_eq!(
        call.check(json!({ "date": "Tuesday", "time": "14:00" }))
            .await["available"],
        true
    );
}

#[tokio::test(start_paused = true)]
async fn a_parent_books_two_children_and_must_say_which_to_cancel() {
    let world = World::of(&clinic("").replace("slot_minutes", "capacity = 2, slot_minutes")).await;
    let call = world.call(ANN).await;
    for name in ["Kit Lee", "Lou Lee"] {
        let arguments =
            json!({ "date": "Tuesday", "time": "10:00", "name": name, "for_someone_else": true });
        assert_eq!(call.tool("create_booking", arguments).await["booked"], true);
    }
    let call = world.call(ANN).await;
    assert_eq!(
        call.fact("known"),
        "false",
        "a child's name is not the caller's"
    );
    let unclear = call.cancel(&Value::Null).await;
    assert_holds!(unclear, { "cancelled": false, "bookings": [{}, {}] });
    assert_eq!(world.memory.bookings().len(), 2);
    assert_eq!(
        call.cancel(&unclear["bookings"][0]["confirmation"]).await["cancelled"],
        true
    );
    assert_eq!(world.memory.bookings().len(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_result_holds_only_what_may_be_spoken() {
    let world = World::clinic().await;
    let booked = world.call(ANN).await.book("10:00", "Ann").await;
    let fields: Vec<_> = booked.as_object().unwrap().keys().collect();
    assert_eq!(
        fields,
        [
            "booked",
            "confirmation",
            "date",
            "weekday",
            "time",
            "until",
            "say_confirmation_as"
        ]
    );
    let hours = world
        .call(ANN)
        .await
        .tool("opening_hours", json!({ "date": "2026-05-25" }))
        .await;
    assert_eq!(
        hours,
        json!({ "open": false, "hours": [], "date": "2026-05-25", "weekday": "Monday" })
    );
}

#[tokio::test(start_paused = true)]
async fn booking_again_for_another_service_says_that_nothing_changed() {
    let world = World::of(&clinic(STAFF)).await;
    let call = world.call(ANN).await;
    let wanting =
        |service| json!({ "date": "Tuesday", "time": "10:00", "name": "Ann", "service": service });
    let first = call.tool("create_booking", wanting("check up")).await;
    assert_holds!(call.tool("create_booking", wanting("cleaning")).await, {
        "booked": false, "bookings": [{ "confirmation": first["confirmation"], "service": "check up" }],
    });
    assert_holds!(call.tool("reschedule_appointment", wanting("cleaning")).await, { "booked": true, "service": "cleaning" });
    assert_eq!(world.memory.bookings().len(), 1);
}

#[tokio::test(start_paused = true)]
async fn booking_again_with_another_number_to_call_back_changes_nothing() {
    for from in [ANN, "anonymous"] {
        let world = World::clinic().await;
        let call = world.call(from).await;
        let with =
            |phone| json!({ "date": "Tuesday", "time": "10:00", "name": "Ann", "phone": phone });
        let first = call.tool("create_booking", with("+14155550111")).await;
        assert_eq!(
            call.tool("create_booking", with("(415) 555-0111")).await,
            first
        );
        assert_holds!(call.tool("create_booking", with(BOB)).await, { "booked": false, "reason": "already_booked" });
        assert_holds!(json!(world.memory.bookings()), [{ "name": "Ann", "callback": "+14155550111" }]);
        world.drain().await;
        assert_eq!(world.memory.published("booking.rescheduled").len(), 0);
    }
}

#[tokio::test(start_paused = true)]
async fn mr_and_mrs_smith_are_two_people() {
    let world = World::of(&clinic("").replace("slot_minutes", "capacity = 5, slot_minutes")).await;
    let call = world.call(ANN).await;
    for name in [
        "Mr Smith",
        "Mrs Smith",
        "mr. smith",
        "Dr Jo Smith",
        "Jo Smith",
    ] {
        assert_eq!(call.book("10:00", name).await["booked"], true);
    }
    assert_eq!(world.memory.bookings().len(), 3);
}

#[tokio::test(start_paused = true)]
async fn staff_hours_that_only_turn_days_off_keep_the_other_days() {
    let world = World::of(&clinic("staff.lee.hours = { wed = [] }")).await;
    let call = world.call(ANN).await;
    assert_holds!(call.check(json!({ "date": "Wednesday" })).await, { "reason": "staff_away" });
    assert_holds!(call.check(json!({ "date": "Tuesday" })).await, { "available": true });
}
