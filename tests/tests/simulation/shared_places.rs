//! Callers race for a room, a class and a window, some of whose requests are killed, while the desk cancels a session.

use std::time::Duration;

use fastrand::Rng;
use futures_util::future::{join, join_all};
use jiff::Timestamp;
use orbit_hooks_handlers::bookings;
use orbit_hooks_tests::{
    memory::{Bug, Memory},
    world::{Setup, World, clinic, config},
};
use serde_json::{Value, json};
use tokio::time::{sleep, timeout};

use crate::{
    break_things,
    calls::{self, Caller, Diary},
    millis,
};

const PLACES: u64 = 5;
const PER_WINDOW: usize = 2;
const CANCELLED: &str = "2026-05-19T13:00:00Z";

fn agents(has_windows: bool) -> String {
    let services = format!(
        "staff = {{ ana = {{}}, kim = {{}}, lee = {{}} }}\nresources.room = {{}}\n\
         services.surgery = {{ minutes = 60, needs = ['room'] }}\nservices.visit = {{ minutes = 30 }}\n\
         services.yoga = {{ minutes = 30, places = {PLACES}, times.tue-wed = ['09:00'], staff = ['ana'], needs = ['room'] }}"
    );
    let rules = if has_windows {
        format!("windows = ['09:00-10:00', '10:00-12:00'], per_window = {PER_WINDOW}")
    } else {
        "slot_minutes = 30".into()
    };
    clinic(&services)
        .replace(
            "slot_minutes = 30",
            &format!("{rules}, fields = {{ note = {{}} }}"),
        )
        .replace(
            "\"opt_out\"",
            "'opt_out', 'find_times', 'update_booking', 'take_message'",
        )
}

/// What a caller adds to a request for a time.
fn wanted(rng: &mut Rng) -> Value {
    match rng.u32(..3) {
        0 => json!({ "service": "yoga", "time": "09:00" }),
        1 => json!({ "service": "surgery", "party_size": 1 }),
        _ => json!({ "service": "visit", "party_size": 1, "staff": "kim" }),
    }
}

fn assert_nothing_is_oversold(memory: &Memory) {
    let booked = memory.bookings();
    let instant = |it: &Value, key: &str| {
        it["place"][key]
            .as_str()
            .unwrap()
            .parse::<Timestamp>()
            .unwrap()
    };
    for start in booked.iter().map(|it| instant(it, "start")) {
        let then: Vec<_> = booked
            .iter()
            .filter(|it| (instant(it, "start")..instant(it, "end")).contains(&start))
            .collect();
        let with = |key: &'static str, value: &'static str| {
            then.iter().filter(move |it| it["place"][key] == value)
        };
        let guests: u64 = with("service", "yoga")
            .map(|it| it["party_size"].as_u64().unwrap_or(1))
            .sum();
        // A session has its room and its teacher even while it is empty. The cancelled one may have freed them.
        let is_on = guests > 0 || start.to_string() == "2026-05-20T13:00:00Z";
        let is_oversold = |staff: &'static str| {
            let jobs: Vec<_> = with("staff", staff)
                .filter(|it| it["place"]["kind"] != "class")
                .collect();
            let most = if jobs.iter().all(|it| it["place"]["kind"] == "window") {
                PER_WINDOW
            } else {
                1
            };
            jobs.len() > if staff == "ana" && is_on { 0 } else { most }
        };
        let rooms = with("service", "surgery").count() + usize::from(is_on);
        assert!(
            guests <= PLACES && rooms <= 1 && !["ana", "kim", "lee"].into_iter().any(is_oversold),
            "{start} is oversold"
        );
    }
}

/// Tries until it has finished once. Most tries are killed part-way.
async fn cancel_the_session(world: &World, mut rng: Rng) {
    let businesses = &world.businesses;
    let agent = &businesses.config().agents["clinic"];
    sleep(millis(&mut rng, 0..600)).await;
    loop {
        let cancel = async {
            let register =
                bookings::register(businesses, agent, "yoga", CANCELLED.parse().unwrap()).await?;
            bookings::cancel_session(businesses, agent, &register.unwrap().place).await
        };
        let lifetime = if rng.u32(..3) == 0 {
            Duration::from_secs(60)
        } else {
            millis(&mut rng, 0..100)
        };
        if let Ok(Ok(_)) = timeout(lifetime, cancel).await {
            return;
        }
    }
}

pub(crate) async fn simulate(rng: &mut Rng, bug: Option<Bug>) {
    let agents = agents(rng.bool());
    let first = Setup::new(config(&agents, None)).start().await;
    let second = Setup {
        memory: first.memory.clone(),
        clock: first.clock,
        ..Setup::new(config(&agents, None))
    }
    .start()
    .await;
    let memory = &first.memory;
    memory.state().bug = bug;
    break_things(memory, rng.fork());
    let diary = Diary {
        wanted,
        is_killed: true,
        assert_sound: &assert_nothing_is_oversold,
    };
    let callers: Vec<_> = (0..4)
        .map(|at| Caller::new(at, diary, rng.fork()).phone_in([&first, &second]))
        .collect();
    let (mut callers, ()) = join(join_all(callers), cancel_the_session(&second, rng.fork())).await;
    sleep(Duration::from_secs(120)).await;
    memory.faults.heal();

    assert_nothing_is_oversold(memory);
    let is_in_it = |it: &Value| it["place"]["kind"] == "class" && it["place"]["start"] == CANCELLED;
    assert!(
        !memory.bookings().iter().any(is_in_it),
        "someone is in the cancelled session"
    );
    for caller in &mut callers {
        caller.allow_cancelled("2026-05-19 09:00");
        caller.assert_bookings_stand(memory);
    }
    calls::assert_diary_matches_bookings(&first).await;
}
