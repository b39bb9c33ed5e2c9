//! Callers who reach for the same place at once, each through an instance of their own.

use std::sync::Arc;

use futures_util::future::join_all;
use orbit_hooks_backend::{Store, random_id};
use serde_json::{Value, json};

use crate::world::{Setup, World, clinic, config};

/// `store` opens another connection to the same data.
pub async fn check(store: impl Fn() -> Arc<dyn Store>) {
    let instances_with = async |rules: [&str; 2], more: &str| {
        // A business of its own, and time enough for a slow store.
        let key = format!("race{}", random_id());
        let mut worlds = Vec::new();
        for at in 0..8 {
            let agents = clinic(&format!(
                "{more}\n[deadlines]\ntool_ms = 25000\nprompt_ms = 25000"
            ))
            .replace("slot_minutes = 30", rules[at % 2])
            .replace("\"opt_out\"", "\"update_booking\"")
            .replace("\"clinic\"", &format!("\"{key}\""))
            .replace("agents.clinic", &format!("agents.{key}"));
            // The system's clock, because DynamoDB expires items by it.
            let clock = orbit_hooks_app::records::Clock::system(crate::world::NOW.parse().ok());
            worlds.push(
                Setup {
                    store: Some(store()),
                    clock,
                    ..Setup::new(config(&agents, None))
                }
                .start()
                .await,
            );
        }
        worlds
    };
    let instances = async |rules: [&str; 2]| instances_with(rules, "").await;
    let winners = |answers: &[Value]| {
        for loser in answers.iter().filter(|answer| answer["booked"] != true) {
            assert!(
                loser["slots"]
                    .as_array()
                    .is_some_and(|slots| !slots.is_empty()),
                "{loser}"
            );
        }
        answers
            .iter()
            .filter(|answer| answer["booked"] == true)
            .count()
    };

    let same = ["slot_minutes = 30"; 2];
    assert_eq!(winners(&race(&instances(same).await, |_| "10:00").await), 1);
    assert_eq!(
        winners(
            &race(
                &instances(["slot_minutes = 30, capacity = 3"; 2]).await,
                |_| "10:00"
            )
            .await
        ),
        3
    );
    // Two rooms for eight at once, three places in a class, and three jobs in a window.
    for (rules, more, expected) in [
        (
            "capacity = 8",
            "resources.room.count = 2\nservices.scan = { minutes = 30, needs = ['room'] }",
            2,
        ),
        (
            "capacity = 1",
            "services.yoga = { minutes = 60, places = 3, times.tue = ['10:00', '14:00'] }",
            3,
        ),
        (
            "windows = ['09:00-12:00', '13:00-16:00'], per_window = 3",
            "",
            3,
        ),
    ] {
        let worlds = instances_with([rules; 2], more).await;
        assert_eq!(
            winners(&race(&worlds, |_| "10:00").await),
            expected,
            "{rules}"
        );
    }
    // 10:00-11:00 under the old config overlaps 10:20-10:40 under the new one.
    let changing = instances(["slot_minutes = 60", "slot_minutes = 20"]).await;
    assert_eq!(
        winners(&race(&changing, |at| ["10:00", "10:20"][at % 2]).await),
        1
    );
    // A conflict over the day is never taken for "full".
    let times = [
        "09:00", "09:30", "10:00", "10:30", "11:00", "11:30", "13:00", "13:30",
    ];
    assert_eq!(
        winners(&race(&instances(same).await, |at| times[at]).await),
        8
    );

    let worlds = instances(same).await;
    let calls = join_all(
        worlds
            .iter()
            .enumerate()
            .map(|(at, world)| world.call(format!("+1415555020{at}"))),
    )
    .await;
    for (call, time) in calls.iter().zip(times) {
        assert_eq!(call.book(time, "Mover").await["booked"], true);
    }
    let moves = join_all(calls.iter().map(|call| call.move_to("15:00"))).await;
    assert_eq!(winners(&moves), 1);
    for ((call, time), moved) in calls.iter().zip(times).zip(moves) {
        let expected = if moved["booked"] == true {
            "15:00"
        } else {
            time
        };
        crate::assert_holds!(call.lookup().await, { "bookings": [{ "time": expected }] });
    }

    // Ten seats take three parties of three, and only one of those can then grow.
    let worlds = instances(["slot_minutes = 30, seats = 10"; 2]).await;
    let calls = join_all(
        worlds
            .iter()
            .enumerate()
            .map(|(at, world)| world.call(format!("+1415555040{at}"))),
    )
    .await;
    let table = json!({ "date": "Tuesday", "time": "10:00", "name": "Diner", "party_size": 3 });
    assert_eq!(
        winners(
            &join_all(
                calls
                    .iter()
                    .map(|call| call.tool("create_booking", table.clone()))
            )
            .await
        ),
        3
    );
    let grown = join_all(
        calls
            .iter()
            .map(|call| call.tool("update_booking", json!({ "party_size": 4 }))),
    )
    .await;
    assert_eq!(
        grown
            .iter()
            .filter(|answer| answer["updated"] == true)
            .count(),
        1
    );

    // One call's repeat reaches several instances at once.
    let worlds = instances(["slot_minutes = 30, capacity = 8"; 2]).await;
    let call = worlds[0].call("+14155550300").await;
    let repeats = join_all(worlds.iter().map(async |world| {
        world
            .unannounced(call.call.clone())
            .book("10:00", "Once")
            .await
    }));
    let repeats = repeats.await;
    assert!(
        repeats
            .iter()
            .all(|answer| answer["booked"] == true && *answer == repeats[0]),
        "{}",
        json!(repeats)
    );
    crate::assert_holds!(call.lookup().await, { "bookings": [{ "time": "10:00" }] });
}

async fn race(worlds: &[World], time: impl Fn(usize) -> &'static str) -> Vec<Value> {
    let calls = join_all(
        worlds
            .iter()
            .enumerate()
            .map(|(at, world)| world.call(format!("+1415555010{at}"))),
    )
    .await;
    join_all(
        calls
            .iter()
            .enumerate()
            .map(|(at, call)| call.book(time(at), "Racer")),
    )
    .await
}
