//! Times as callers say them, nights, and hours that the desk has closed.

use orbit_hooks_handlers::bookings::{SlotQuery, TimeOff};

use super::*;

/// From and to, in UTC. New York is four hours behind.
async fn block(world: &World, from: &str, to: &str) {
    let interval =
        format!("2026-05-{from}Z").parse().unwrap()..format!("2026-05-{to}Z").parse().unwrap();
    let off = TimeOff {
        resource: None,
        interval,
        wanted: SlotQuery::default(),
    };
    diary::block(
        &world.businesses,
        &world.businesses.config().agents["clinic"],
        &off,
    )
    .await
    .unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_time_without_am_or_pm_is_the_one_within_the_hours() {
    let world = World::clinic().await;
    let call = world.call(ANN).await;
    assert_holds!(call.book("2:30", "Ann").await, { "booked": true, "time": "14:30" });
    assert_holds!(call.book("9:30", "Ann").await, { "booked": true, "time": "09:30" });
    assert_holds!(call.book("2:30 am", "Ann").await, { "booked": false, "time": "02:30", "reason": "closed" });
}

#[tokio::test(start_paused = true)]
async fn every_refusal_says_why_and_what_to_do_next() {
    let world = World::clinic().await;
    world.call(BOB).await.book("10:00", "Bob").await;
    let call = world.call(ANN).await;
    for (date, time, message) in [
        (
            "Saturday",
            "10:00",
            "The business is closed that day. Offer the times in next_available.",
        ),
        (
            "Tuesday",
            "18:00",
            "That does not fit the hours of that day, which are 09:00-12:00 and 13:00-16:00. Offer the times in slots.",
        ),
        (
            "Tuesday",
            "10:00",
            "That time is taken. Offer the times in slots.",
        ),
        (
            "Tuesday",
            "11:10",
            "Appointments do not start at that minute. Offer the times in slots.",
        ),
        (
            "2027-05-18",
            "10:00",
            "Bookings can be made up to 90 days ahead. Ask for an earlier date.",
        ),
    ] {
        assert_eq!(
            call.check(json!({ "date": date, "time": time })).await["message"],
            message
        );
        assert_eq!(
            call.tool(
                "create_booking",
                json!({ "date": date, "time": time, "name": "Ann" })
            )
            .await["message"],
            message
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_day_that_the_desk_closed_is_closed_everywhere() {
    let prompt = "{{ open_now }} {{ now.hours | join(',') }}";
    let world = Setup::new(config(&clinic(""), Some(prompt))).start().await;
    sleep(seconds(2 * 3600)).await;
    assert_eq!(
        world.call(ANN).await.answer["prompt"],
        "true 09:00-12:00,13:00-16:00"
    );
    block(&world, "14T04:00", "15T15:00").await;
    let call = world.call(ANN).await;
    assert_eq!(call.answer["prompt"], "false");
    assert_holds!(call.tool("opening_hours", json!({ "date": "today" })).await, { "open": false, "hours": [] });
    assert_holds!(call.tool("opening_hours", json!({ "date": "tomorrow" })).await, { "hours": ["11:00-12:00", "13:00-16:00"] });
    assert_contains!(
        call.check(json!({ "date": "today" })).await["message"],
        "closed that day"
    );
}

#[tokio::test(start_paused = true)]
async fn a_small_hour_belongs_to_the_night_that_is_open() {
    let asked = json!({ "date": "Saturday", "time": "01:00", "name": "Ann" });
    for (hours, date, night) in [
        ("{ sat = '20:00-02:00' }", "2026-05-17", "2026-05-16"),
        ("{ sat = '11:00-02:00' }", "2026-05-17", "2026-05-16"),
        ("{ fri-sat = '20:00-02:00' }", "2026-05-16", "2026-05-15"),
    ] {
        let world = World::of(&open(hours, "")).await;
        let call = world.call(ANN).await;
        assert_holds!(call.check(asked.clone()).await, { "available": true, "date": date, "night_of": night });
        assert_holds!(call.tool("create_booking", asked.clone()).await, { "booked": true, "date": date, "night_of": night });
        assert_eq!(
            call.tool("cancel_appointment", json!({ "date": night }))
                .await["cancelled"],
            true
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_business_that_never_closes_can_be_booked_in_its_last_half_hour() {
    for day in ["00:00-00:00", "00:00-23:59", "00:00-24:00"] {
        let world = World::of(&open(&format!("{{ mon-sun = '{day}' }}"), "")).await;
        assert_eq!(
            world.call(ANN).await.book("23:30", "Ann").await["booked"],
            true,
            "{day}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_free_window_between_slots_is_offered_at_its_start() {
    let short_shift = World::of(&clinic(
        "staff.lee = { name = 'Lee', hours = { tue = '14:15-14:45' } }",
    ))
    .await;
    let time_off = World::clinic().await;
    block(&time_off, "19T04:00", "19T18:15").await;
    block(&time_off, "19T18:45", "20T04:00").await;
    for world in [short_shift, time_off] {
        let call = world.call(ANN).await;
        assert_eq!(
            call.check(json!({ "date": "Tuesday" })).await["slots"],
            json!(["14:15"])
        );
        assert_eq!(call.book("14:15", "Ann").await["booked"], true);
    }
}

#[tokio::test(start_paused = true)]
async fn a_long_search_gives_way_to_the_deadline_and_says_so() {
    let world =
        World::of(&clinic("").replace("max_days_ahead = 90", "max_days_ahead = 1000")).await;
    block(&world, "14T04:00", "31T04:00").await;
    let interval = "2026-05-31T04:00Z".parse().unwrap().."2027-05-01T04:00Z".parse().unwrap();
    let off = TimeOff {
        resource: None,
        interval,
        wanted: SlotQuery::default(),
    };
    diary::block(
        &world.businesses,
        &world.businesses.config().agents["clinic"],
        &off,
    )
    .await
    .unwrap();
    let call = world.call(ANN).await;
    assert_eq!(
        call.check(json!({ "date": "Tuesday" })).await["next_available"]["date"],
        "2027-05-03"
    );
    world.memory.faults.set_latency(Duration::from_millis(450));
    let answer = call.check(json!({ "date": "Tuesday" })).await;
    assert_eq!(answer["available"], false);
    assert_contains!(answer["message"], "ran out of time");
}

const HOURS_PROMPT: &str = "{{ agent.hours | join('\n') }}";

async fn hours_in_prompt(world: &World) -> Vec<String> {
    world.call(ANN).await.answer["prompt"]
        .as_str()
        .unwrap()
        .lines()
        .map(Into::into)
        .collect()
}

#[tokio::test(start_paused = true)]
async fn a_prompts_hours_list_the_dated_openings_and_closures_of_the_coming_weeks() {
    // The 13th has passed, the 16th is a Saturday that is closed anyway, and 1 September is far off.
    let hours = "{ mon-fri = '09:00-17:00', '2026-05-17' = '10:00-14:00', '2026-07-08' = '14:00-15:00', \
        closed = ['2026-05-13', '2026-05-16', '05-25', '2026-06-29..2026-07-07', '2026-09-01'] }";
    let world = Setup::new(config(&open(hours, ""), Some(HOURS_PROMPT)))
        .start()
        .await;
    let expected = [
        "Monday to Friday: 09:00-17:00",
        "Saturday and Sunday: closed",
        "Sunday 2026-05-17: 10:00-14:00",
        "Monday 2026-05-25: closed",
        "Monday 2026-06-29 to Tuesday 2026-07-07: closed",
        "Wednesday 2026-07-08: 14:00-15:00",
    ];
    assert_eq!(hours_in_prompt(&world).await, expected);

    sleep(seconds(55 * 86_400)).await;
    assert_eq!(
        hours_in_prompt(&world).await[2..],
        [
            "Wednesday 2026-07-08: 14:00-15:00",
            "Tuesday 2026-09-01: closed"
        ]
    );
}

#[tokio::test(start_paused = true)]
async fn a_long_closure_is_listed_with_its_real_end_in_the_businesss_language() {
    let agents = open(
        "{ mon-sun = '09:00-17:00', closed = ['07-01..10-31'] }",
        "language = 'de'",
    );
    let world = Setup::new(config(&agents, Some(HOURS_PROMPT)))
        .start()
        .await;
    assert_eq!(
        hours_in_prompt(&world).await[1..],
        ["Mittwoch 2026-07-01 - Samstag 2026-10-31: closed"]
    );
}

#[tokio::test(start_paused = true)]
async fn a_search_from_midnight_on_is_a_search_of_the_whole_day() {
    for hours in ["'09:00-16:00'", "'00:00-24:00'", "'19:00-02:00'"] {
        let agents =
            with_rules("minutes = 30", "").replace(r#""09:00-12:00", "13:00-16:00""#, hours);
        let world = World::of(&agents).await;
        let call = world.call(ANN).await;
        for mut arguments in [
            json!({}),
            json!({ "before": "23:59" }),
            json!({ "before": "00:00" }),
        ] {
            let unlimited = call.tool("find_times", arguments.clone()).await;
            assert_eq!(unlimited["times"].as_array().unwrap().len(), 5);
            arguments["after"] = "00:00".into();
            assert_eq!(
                call.tool("find_times", arguments).await,
                unlimited,
                "{hours}"
            );
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_search_from_midnight_to_a_small_hour_finds_only_the_night() {
    let agents =
        with_rules("minutes = 30", "").replace(r#""09:00-12:00", "13:00-16:00""#, "'19:00-02:00'");
    let world = World::of(&agents).await;
    let arguments =
        json!({ "from": "Friday", "to": "Friday", "after": "00:00", "before": "01:00" });
    let found = world.call(ANN).await.tool("find_times", arguments).await;
    assert_holds!(found["times"], [{ "date": "2026-05-16", "time": "00:00" }, { "time": "00:30" }]);
}

#[tokio::test(start_paused = true)]
async fn a_gap_that_begins_at_midnight_exactly_can_be_booked() {
    let agents = open("{ mon-sun = '22:30-00:30' }", "")
        .replace("slot_minutes = 30", "slot_minutes = 60, minutes = 30");
    let world = World::of(&agents).await;
    world.call(ANN).await.book("23:30", "Ann Lee").await;
    let asked = json!({ "date": "2026-05-20", "time": "00:00", "name": "Bob Ray" });
    assert_eq!(
        world.call(BOB).await.tool("create_booking", asked).await["booked"],
        true
    );
}
