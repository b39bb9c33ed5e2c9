//! Hours for one date, buffers, notice, searches over several days, and other languages.

use super::*;

fn times(answer: &Value) -> Vec<String> {
    let text = |it: &Value| {
        format!(
            "{} {}",
            &it["date"].as_str().unwrap()[5..],
            it["time"].as_str().unwrap()
        )
    };
    answer["times"]
        .as_array()
        .unwrap_or_else(|| panic!("{answer}"))
        .iter()
        .map(text)
        .collect()
}

#[tokio::test(start_paused = true)]
async fn the_narrowest_entry_for_a_date_gives_its_hours_and_staff_follow_it() {
    let hours = "{ mon-fri = '09:00-17:00', '2026-05-17' = '10:00-11:00', '05-19' = '12:00-13:00', \
        '2026-06-01..2026-06-05' = '08:00-09:00', '2026-07-08' = '14:00-15:00', closed = ['2026-06-03', '2026-07-06..2026-07-10'] }";
    let world = World::of(&open(hours, "staff.lee = {}")).await;
    let call = world.call(ANN).await;
    for (date, slots) in [
        ("2026-05-17", json!(["10:00", "10:30"])),
        ("2026-05-19", json!(["12:00", "12:30"])),
        ("2026-06-02", json!(["08:00", "08:30"])),
        ("2026-06-03", json!([])),
        ("2026-07-08", json!(["14:00", "14:30"])),
    ] {
        assert_eq!(
            call.check(json!({ "date": date })).await["slots"],
            slots,
            "{date}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_buffer_keeps_time_free_after_a_booking_whichever_was_made_first() {
    let services =
        "services = { cut = { minutes = 30 }, colour = { minutes = 30, buffer_minutes = 0 } }";
    let world = World::of(&with_rules(
        "buffer_minutes = 15, require_service = true",
        services,
    ))
    .await;
    let book = async |time: &str, service: &str| {
        let arguments = json!({ "date": "Tuesday", "time": time, "name": format!("At {time}"), "service": service });
        world
            .call(ANN)
            .await
            .tool("create_booking", arguments)
            .await
    };
    assert_contains!(
        book("10:00", "").await["error"]["message"],
        "must be one of: colour, cut"
    );
    for (time, service, booked) in [
        ("10:00", "cut", true),
        ("10:30", "colour", false),
        ("09:30", "cut", false),
        ("09:30", "colour", true),
        ("11:30", "cut", true),
    ] {
        assert_eq!(
            book(time, service).await["booked"],
            booked,
            "{time} {service}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn two_bookings_on_either_side_of_utc_midnight_cannot_share_a_buffer() {
    let world =
        World::of(&with_rules("buffer_minutes = 15", "").replace("13:00-16:00", "13:00-22:00"))
            .await;
    let ann = world.call(ANN).await;
    let bob = world.call(BOB).await;
    world.memory.faults.set_latency(Duration::from_millis(10));
    tokio::join!(ann.book("19:30", "Ann"), bob.book("20:00", "Bob"));
    assert_eq!(world.memory.bookings().len(), 1);
}

#[tokio::test(start_paused = true)]
async fn inside_the_notice_only_the_desk_can_cancel_or_move() {
    let world = World::of(&with_rules("cancel_notice_minutes = 180", "")).await;
    let call = world.call(ANN).await;
    let booked = call
        .tool(
            "create_booking",
            json!({ "date": "today", "time": "10:00", "name": "Ann" }),
        )
        .await;
    assert_holds!(call.cancel(&Value::Null).await, { "cancelled": false, "reason": "too_late" });
    assert_holds!(call.move_to("11:00").await, { "booked": false, "reason": "too_late" });
    let confirmation =
        orbit_hooks_handlers::speech::Confirmation::heard(booked["confirmation"].as_str().unwrap())
            .unwrap();
    diary::cancel_booking(&world.businesses, &confirmation)
        .await
        .unwrap();
    assert_eq!(world.memory.bookings().len(), 0);
}

#[tokio::test(start_paused = true)]
async fn find_times_gives_the_earliest_and_a_real_choice_in_one_round_trip() {
    let staff = "staff = { lee.hours = { wed = '13:00-16:00' }, kim = {} }";
    let world = World::of(&with_rules("minutes = 30", staff)).await;
    let call = world.call(ANN).await;
    assert_eq!(
        call.check(json!({ "date": "Tuesday" })).await["slots"],
        json!(["09:00", "10:00", "11:30", "14:00", "15:30"])
    );
    world.memory.faults.set_latency(Duration::from_millis(10));
    for (arguments, expected) in [
        (
            json!({}),
            "05-14 09:00, 05-14 15:30, 05-15 09:00, 05-15 15:30, 05-18 09:00",
        ),
        (
            json!({ "from": "Monday", "to": "Friday", "after": "12:00" }),
            "05-18 13:00, 05-18 15:30, 05-19 13:00, 05-19 15:30, 05-20 13:00",
        ),
        (
            json!({ "staff": "Lee", "after": "3", "to": "2026-05-27" }),
            "05-20 15:00, 05-20 15:30, 05-27 15:00, 05-27 15:30",
        ),
        (
            json!({ "from": "2020-01-01", "to": "tomorrow", "before": "10:00" }),
            "05-14 09:30, 05-15 09:00, 05-15 09:30",
        ),
    ] {
        let started = Instant::now();
        assert_eq!(
            times(&call.tool("find_times", arguments).await).join(", "),
            expected
        );
        assert_eq!(started.elapsed(), Duration::from_millis(10));
    }
    let none = call.tool("find_times", json!({ "after": "18:00" })).await;
    assert_holds!(none, { "times": [], "searched_from": "2026-05-14", "searched_to": "2026-07-14" });
    assert_contains!(none["message"], "call again from the day after");
}

#[tokio::test(start_paused = true)]
async fn a_late_time_counts_toward_the_evening_that_it_belongs_to() {
    let world = World::of(
        &with_rules("minutes = 30", "").replace(r#""09:00-12:00", "13:00-16:00""#, "'19:00-01:00'"),
    )
    .await;
    let found = world
        .call(ANN)
        .await
        .tool(
            "find_times",
            json!({ "from": "Friday", "to": "Friday", "after": "23:30" }),
        )
        .await;
    assert_eq!(times(&found), ["05-15 23:30", "05-16 00:00", "05-16 00:30"]);
    assert_eq!(found["times"][2]["night_of"], "2026-05-15");
}

#[tokio::test(start_paused = true)]
async fn dates_are_understood_and_named_in_the_businesss_language() {
    for (language, tuesday, words) in [
        (
            "es",
            "martes",
            [
                "hoy",
                "Mañana",
                "el próximo martes",
                "miércoles 3 de junio",
                "3 de agosto de 2026",
            ],
        ),
        (
            "fr",
            "mardi",
            [
                "aujourd’hui",
                "demain",
                "mardi prochain",
                "mercredi 3 juin",
                "le 3 août 2026",
            ],
        ),
        (
            "de",
            "Dienstag",
            [
                "heute",
                "morgen",
                "nächsten Dienstag",
                "Mittwoch, den 3. Juni",
                "am 3. August 2026",
            ],
        ),
        (
            "it",
            "martedì",
            [
                "oggi",
                "domani",
                "martedi",
                "mercoledì 3 giugno",
                "il 3 agosto 2026",
            ],
        ),
        (
            "pt",
            "terça",
            [
                "hoje",
                "amanhã",
                "na terça-feira",
                "quarta-feira, 3 de junho",
                "3 de agosto de 2026",
            ],
        ),
    ] {
        let world = World::of(&clinic(&format!("language = '{language}'"))).await;
        let call = world.call(ANN).await;
        for (said, date) in words.iter().zip([
            "2026-05-14",
            "2026-05-15",
            "2026-05-19",
            "2026-06-03",
            "2026-08-03",
        ]) {
            assert_eq!(
                call.check(json!({ "date": said })).await["date"],
                date,
                "{said}"
            );
        }
        assert_holds!(call.book("10h30", "Ann").await, { "weekday": tuesday, "time": "10:30" });
        assert!(!call.fact("now").contains("Thursday"));
    }
}
