//! One caller cannot fill the diary.

use futures_util::future::join_all;
use jiff::Timestamp;
use orbit_hooks_handlers::calls_log::logged_calls;

use super::*;

const TIMES: [&str; 12] = [
    "09:00", "09:30", "10:00", "10:30", "11:00", "11:30", "13:00", "13:30", "14:00", "14:30",
    "15:00", "15:30",
];

async fn book_on(call: &Call<'_>, date: &str, time: &str) -> Value {
    call.tool(
        "create_booking",
        json!({ "date": date, "time": time, "name": "Ann Lee" }),
    )
    .await
}

fn booked(answers: &[Value]) -> usize {
    answers
        .iter()
        .filter(|answer| answer["booked"] == true)
        .count()
}

#[tokio::test(start_paused = true)]
async fn a_call_holds_eight_and_a_cancellation_gives_its_place_back() {
    for from in [ANN, "anonymous"] {
        let world = World::of(&by_default("capacity = 1", "log_calls = true")).await;
        let call = world.call(from).await;
        let mut answers = Vec::new();
        for time in &TIMES[..9] {
            answers.push(call.book(time, "Ann Lee").await);
        }
        assert_eq!(
            (booked(&answers), &answers[8]["reason"]),
            (8, &json!("too_many_bookings"))
        );
        assert_contains!(answers[8]["message"], "take_message");
        assert_eq!(
            logs::take()
                .iter()
                .filter(|line| line["BookingsCapped"] == 1)
                .count(),
            1
        );
        assert_eq!(
            call.book(TIMES[0], "Ann Lee").await,
            answers[0],
            "a repeat is no new booking"
        );

        call.cancel(&answers[0]["confirmation"]).await;
        assert_eq!(call.book(TIMES[8], "Ann Lee").await["booked"], true);
        sleep(seconds(3)).await;
        let agent = &world.businesses.config().agents["clinic"];
        let calls = logged_calls(
            &world.businesses,
            agent,
            &(Timestamp::UNIX_EPOCH..Timestamp::MAX),
        )
        .await
        .unwrap();
        assert_contains!(json!(calls[0].0.steps), "too_many_bookings");
    }
}

#[tokio::test(start_paused = true)]
async fn a_number_holds_twenty_across_calls() {
    let world = World::of(&by_default("capacity = 1", "")).await;
    let mut answers = Vec::new();
    for date in ["Monday", "Tuesday"] {
        for time in TIMES {
            answers.push(book_on(&world.call(ANN).await, date, time).await);
        }
    }
    assert_eq!(
        (booked(&answers), &answers[20]["reason"]),
        (20, &json!("too_many_bookings"))
    );
    assert_eq!(
        book_on(&world.call(BOB).await, "Friday", "09:00").await["booked"],
        true
    );
    world
        .call(ANN)
        .await
        .cancel(&answers[0]["confirmation"])
        .await;
    assert_eq!(
        book_on(&world.call(ANN).await, "Friday", "10:00").await["booked"],
        true
    );
}

#[tokio::test(start_paused = true)]
async fn withheld_numbers_share_ten_a_day_and_other_calls_without_a_number_are_not_counted() {
    let world = World::of(&by_default("capacity = 1", "")).await;
    let mut answers = Vec::new();
    for time in TIMES {
        answers.push(book_on(&world.call("anonymous").await, "Tuesday", time).await);
    }
    assert_eq!(
        (booked(&answers), &answers[10]["reason"]),
        (10, &json!("too_many_bookings"))
    );
    let static_prompt = world.unannounced(inbound(Value::Null));
    assert_eq!(
        book_on(&static_prompt, "Monday", "09:00").await["booked"],
        true
    );

    let call = world.call("anonymous").await;
    call.cancel(&answers[0]["confirmation"]).await;
    assert_eq!(book_on(&call, "Monday", "10:00").await["booked"], true);
    assert_eq!(
        book_on(&call, "Monday", "11:00").await["reason"],
        "too_many_bookings"
    );
    sleep(seconds(24 * 3600)).await;
    assert_eq!(
        book_on(&world.call("anonymous").await, "Monday", "11:00").await["booked"],
        true
    );
}

#[tokio::test(start_paused = true)]
async fn each_cap_holds_when_requests_race_on_several_instances() {
    for (cap, from, one_call) in [
        ("max_per_call = 2", ANN, true),
        ("max_per_call = 2", "anonymous", true),
        ("max_per_caller = 2", ANN, false),
        ("max_withheld_per_day = 2", "anonymous", false),
    ] {
        let agents = by_default(cap, "");
        let world = World::of(&agents).await;
        let shared = world.call(from).await.call;
        let instances = join_all((0..5).map(|_| world.beside(&agents))).await;
        world.memory.faults.set_latency(Duration::from_millis(10));
        // Each has a day to itself, so that only the cap can make them conflict.
        let days = [
            "2026-05-18",
            "2026-05-19",
            "2026-05-20",
            "2026-05-21",
            "2026-05-22",
        ];
        let racers = instances.iter().zip(days).map(async |(instance, day)| {
            let call = if one_call {
                instance.unannounced(shared.clone())
            } else {
                instance.call(from).await
            };
            book_on(&call, day, "10:00").await
        });
        let answers = join_all(racers).await;
        assert_eq!(
            (booked(&answers), world.memory.bookings().len()),
            (2, 2),
            "{cap}: {}",
            json!(answers)
        );
    }
}

#[tokio::test(start_paused = true)]
async fn the_desk_is_not_capped() {
    let world = World::of(&by_default("max_per_caller = 1", "")).await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    for time in &TIMES[..3] {
        robin
            .submit(
                "/bookings/new",
                &[
                    ("date", "2026-05-19"),
                    ("time", time),
                    ("name", "Ann Lee"),
                    ("phone", ANN),
                ],
            )
            .await;
    }
    assert_eq!(world.memory.bookings().len(), 3);
    assert_eq!(
        book_on(&world.call(ANN).await, "Friday", "10:00").await["reason"],
        "too_many_bookings"
    );
}
