//! Random calls and events against the real handlers, on virtual time, while every backend fails.
//!
//! `SEEDS=0..10000 cargo test --test simulation` runs more than the quick set, and `SEEDS=7..8` one.

#![allow(clippy::unwrap_used)]

mod calendars;
mod calls;
mod events;
mod replies;
mod shared_places;
mod texts;

use std::{cell::Cell, ops::Range, time::Duration};

use fastrand::Rng;
use futures_util::future::{join, join_all, join3};
use orbit_hooks_app::App;
use orbit_hooks_handlers::standard;
use orbit_hooks_tests::{
    faults, logs,
    memory::{Bug, Memory},
    seeds,
    world::{Setup, World, clinic, config},
};
use tokio::time::{sleep, timeout};

const QUICK_SEEDS: Range<u64> = 0..100;

fn millis(rng: &mut Rng, range: Range<u64>) -> Duration {
    Duration::from_millis(rng.u64(range))
}

fn break_things(memory: &Memory, rng: Rng) {
    memory.faults.plan(faults::at_random(rng));
}

/// Takes batches until `stop` is set and the queue is empty. One in five dies part-way.
async fn unreliable_worker(world: &World, mut rng: Rng, stop: &Cell<bool>) {
    loop {
        let lifetime = if rng.u32(..5) == 0 {
            millis(&mut rng, 0..150)
        } else {
            Duration::from_secs(60)
        };
        let _ = timeout(lifetime, world.work()).await;
        match world.memory.next_due() {
            None if stop.get() => return,
            Some(due) if stop.get() => tokio::time::sleep_until(due).await,
            _ => sleep(millis(&mut rng, 200..3000)).await,
        }
    }
}

/// Returns what the callers heard, apart from their random confirmations.
async fn simulate(seed: u64, bug: Option<Bug>) -> Vec<String> {
    fastrand::seed(seed);
    let mut rng = Rng::with_seed(seed);
    let capacity = rng.usize(1..=2);
    // As in the middle of a deployment, two instances run different slot lengths.
    let orbit = texts::Orbit::new(rng.fork());
    let setup = |minutes| {
        let rules = format!(
            "slot_minutes = {minutes}, capacity = {capacity}, seats = {}, fields = {{ note = {{}} }}",
            calls::SEATS
        );
        let agents = clinic(&format!(
            "log_calls = true\n{}{}",
            replies::CONFIG,
            texts::CONFIG
        ))
        .replace("slot_minutes = 30", &rules);
        let agents = agents.replace(
            "\"opt_out\"",
            "'opt_out', 'find_times', 'update_booking', 'take_message'",
        );
        Setup {
            app: App::new().with(standard()).state(orbit.sender()),
            ..Setup::new(config(&agents, None))
        }
    };
    let first = setup(30).start().await;
    let second = Setup {
        memory: first.memory.clone(),
        clock: first.clock,
        ..setup(60)
    }
    .start()
    .await;
    texts::say_no(&first).await;
    let instances = [&first, &second];
    let memory = &first.memory;
    memory.state().bug = bug;
    break_things(memory, rng.fork());

    let history = events::history(&mut rng);
    let stop = Cell::new(false);
    let workers = join_all(instances.map(|world| unreliable_worker(world, rng.fork(), &stop)));
    let schedule = async {
        while !stop.get() {
            texts::run_minutes(instances, 1).await;
        }
    };
    let assert_sound = |memory: &Memory| calls::assert_within_capacity(memory, capacity);
    let diary = calls::Diary {
        wanted: |_| serde_json::json!({}),
        is_killed: false,
        assert_sound: &assert_sound,
    };
    let callers = join_all(
        (0..6)
            .map(|at| calls::Caller::new(at, diary, rng.fork()).phone_in(instances))
            .collect::<Vec<_>>(),
    );
    let traffic = async {
        let (callers, ()) = join(callers, events::deliver(&first, &history, rng.fork())).await;
        replies::exchange(instances, rng.fork()).await;
        // Whatever has stalled lands now, if it still can.
        sleep(Duration::from_secs(120)).await;
        stop.set(true);
        callers
    };
    let (callers, ..) = join3(traffic, workers, schedule).await;
    sleep(Duration::from_secs(120)).await;

    events::assert_none_is_lost(memory, &history);
    memory.faults.heal();
    memory.redrive();
    first.drain().await;
    calls::assert_within_capacity(memory, capacity);
    callers
        .iter()
        .for_each(|caller| caller.assert_bookings_stand(memory));
    calls::assert_diary_matches_bookings(&first).await;
    events::assert_state_matches(&first, &history).await;
    calls::assert_each_message_is_published(memory);

    // Every reminder is due by Monday noon. Both instances look each minute, at first under faults.
    let monday: jiff::Timestamp = "2026-05-18T16:00Z".parse().unwrap();
    sleep(
        monday
            .duration_since(first.clock.real())
            .try_into()
            .unwrap(),
    )
    .await;
    break_things(memory, rng.fork());
    orbit.fail_account();
    texts::run_minutes(instances, 3).await;
    memory.faults.heal();
    orbit.heal_all_but_one_number();
    texts::run_minutes(instances, 15).await;
    orbit.assert_each_phone_knows_the_truth(&first);
    orbit.heal();
    texts::run_minutes(instances, 15).await;
    orbit.assert_each_phone_knows_the_truth(&first);
    texts::assert_none_is_left_waiting(&first).await;
    replies::assert_each_text_counted_once(&first, &orbit).await;
    replies::mark_who_came(instances, &mut rng).await;
    replies::assert_the_report_is_true(&first).await;
    shared_places::simulate(&mut rng, bug).await;
    logs::take();
    let heard = callers.into_iter().flat_map(|caller| caller.heard);
    heard.collect()
}

fn run(seed: u64, bug: Option<Bug>) -> Result<Vec<String>, String> {
    seeds::on_virtual_time(async move || simulate(seed, bug).await)
        .map_err(|message| format!("seed {seed}: {message}"))
}

#[test]
fn the_promises_hold_under_faults() {
    let seeds = seeds::chosen(QUICK_SEEDS);
    let failures: Vec<_> = seeds::run_all(seeds.clone(), |seed| run(seed, None).err())
        .into_iter()
        .filter_map(|(_, failure)| failure)
        .collect();
    assert!(
        failures.is_empty(),
        "{} of {seeds:?} failed:\n{}",
        failures.len(),
        failures.join("\n")
    );
}

#[test]
fn a_seed_gives_the_same_run_again() {
    for seed in 0..10 {
        assert_eq!(run(seed, None).unwrap(), run(seed, None).unwrap());
    }
}

#[test]
fn planted_bugs_are_caught() {
    for (bug, symptom) in [
        (Bug::BlindDiaryWrite, "over capacity"),
        (Bug::BlindDiaryWrite, "is oversold"),
        (Bug::LeakyQueue, "was lost"),
    ] {
        let caught = QUICK_SEEDS
            .filter_map(|seed| run(seed, Some(bug)).err())
            .any(|failure| failure.contains(symptom));
        assert!(caught, "{bug:?} went unnoticed");
    }
}
