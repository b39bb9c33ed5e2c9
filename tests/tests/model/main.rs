//! Gives the same random work to the product and to a plain model of the diary, while the table fails,
//! and checks after each step that every answer is true.
//!
//! `SEEDS=0..10000 cargo test --test model` runs more than the quick set, and `SEEDS=7..8` one.
//!
//! The model is `state` and `rules`, and uses none of the product's code. `work` makes up requests,
//! `product` sends them, and `explain` holds the `answers` and the `store` against the model.

#![allow(clippy::unwrap_used)]

mod answers;
mod arguments;
mod desk_forms;
mod desk_pages;
mod explain;
mod front_desk;
mod names;
mod product;
mod requests;
mod rules;
mod run;
mod settings;
mod state;
mod store;
mod time;
mod timetable;
mod work;

use std::{collections::BTreeMap, ops::Range};

use orbit_hooks_protocol::VoicePlatform::{self, Orbitali, Retell, Vapi};
use orbit_hooks_tests::{memory::Bug, seeds};

use crate::{
    run::{Planted, Run},
    settings::VerifyWith,
};

const QUICK_SEEDS: Range<u64> = 0..200;

/// A run that never reached one of these has checked less than it seems to.
const MUST_REACH: &[&str] = &[
    "booked",
    "booked as additional",
    "a repeat",
    "a repeat in another call",
    "the latest write again",
    "already_booked for the same name",
    "already_booked for a near name",
    "no detail without proof",
    "max_per_call",
    "max_per_caller",
    "max_withheld_per_day",
    "moved",
    "updated",
    "cancelled",
    "asked which booking",
    "too_late",
    "party_too_large",
    "available",
    "times found",
    "a day without room",
    "an offered time is taken up",
    "a gap is filled",
    "a time after midnight",
    "taken",
    "closed",
    "staff_away",
    "not_a_slot",
    "too_soon",
    "too_far_ahead",
    "full",
    "not_offered",
    "the room is short",
    "a place in a class",
    "a window",
    "a session is cancelled",
    "not_verified",
    "proof by name",
    "proof by a name that sounds alike",
    "proof by one word and a date",
    "proof by a field",
    "proof by confirmation",
    "an outbound call needs no proof",
    "an incomplete proof",
    "a wrong proof",
    "a wrong confirmation",
    "a right proof past the cap",
    "the desk books",
    "the desk books past a cap",
    "the desk moves",
    "the desk edits",
    "the desk cancels",
    "the desk is refused a time",
    "a form books",
    "a form books a second walk-in",
    "a form changes nothing",
    "imported",
    "time off",
    "time off is removed",
    "a change of config",
    "a race",
    "an unknown outcome had landed",
    "a failed request left nothing",
];

#[derive(Debug)]
struct Failure {
    seed: u64,
    complaint: String,
    steps: String,
}

/// Returns the kinds of outcome that the seed reached.
/// The seeds take the platforms in turn, and every other one has rooms, a class or windows.
fn run(seed: u64, planted: Planted) -> Result<Vec<&'static str>, Failure> {
    run_on(
        [Vapi, Orbitali, Retell][seed as usize % 3],
        seed,
        seed % 2 == 1,
        planted,
    )
}

fn run_on(
    platform: VoicePlatform,
    seed: u64,
    has_timetable: bool,
    planted: Planted,
) -> Result<Vec<&'static str>, Failure> {
    let played = seeds::on_virtual_time(async move || {
        let mut run = Run::start(platform, seed, has_timetable, planted).await;
        match run.play().await {
            Ok(()) => Ok(run.reached),
            Err(complaint) => Err(Failure {
                seed,
                complaint,
                steps: run.report(),
            }),
        }
    });
    played.unwrap_or_else(|complaint| {
        Err(Failure {
            seed,
            complaint,
            steps: String::new(),
        })
    })
}

#[test]
fn every_answer_is_true() {
    let seeds = seeds::chosen(QUICK_SEEDS);
    let results = seeds::run_all(seeds.clone(), |seed| run(seed, Planted::Nothing));

    let mut reached = BTreeMap::<&str, (usize, u64)>::new();
    let mut failures = Vec::new();
    for (seed, result) in results {
        match result {
            Ok(kinds) => kinds
                .into_iter()
                .for_each(|kind| reached.entry(kind).or_insert((0, seed)).0 += 1),
            Err(failure) => failures.push(failure),
        }
    }
    if let Some(first) = failures.first() {
        let all: Vec<_> = failures
            .iter()
            .map(|it| format!("seed {}: {}", it.seed, it.complaint))
            .collect();
        panic!(
            "The steps of seed {}:\n{}\n\n{} of {seeds:?} failed:\n{}",
            first.seed,
            first.steps,
            all.len(),
            all.join("\n")
        );
    }
    for (kind, (count, seed)) in &reached {
        println!("{kind}: {count} times, as in seed {seed}");
    }
    if seeds.start == 0 && seeds.end >= QUICK_SEEDS.end {
        let missed: Vec<_> = MUST_REACH
            .iter()
            .filter(|kind| !reached.contains_key(*kind))
            .collect();
        assert!(missed.is_empty(), "no seed reached {missed:?}");
    }
}

#[test]
fn the_rare_cases_that_long_runs_found_hold() {
    // These seeds have each failed in a long run.
    for seed in [961, 2774, 2873, 3993, 5383, 6233, 8575] {
        run_on(Orbitali, seed, false, Planted::Nothing).unwrap();
    }
    for seed in [223, 1177, 3689, 5507, 7941] {
        run(seed, Planted::Nothing).unwrap();
    }
}

#[test]
fn a_seed_gives_the_same_run_again() {
    for seed in 0..5 {
        assert_eq!(
            run(seed, Planted::Nothing).unwrap(),
            run(seed, Planted::Nothing).unwrap()
        );
    }
}

#[test]
fn planted_bugs_are_caught() {
    let bugs = [
        (
            Planted::Config(|it| it.verify_with = VerifyWith::Number),
            "which the caller has not proved",
        ),
        (
            Planted::Config(|it| it.max_per_call += 1),
            "too_many_bookings",
        ),
        (
            Planted::Config(|it| it.guesses_per_call += 1),
            "past the cap",
        ),
        (Planted::Config(|it| it.notice += 60), "which is free"),
        (Planted::Config(|it| it.buffer = 0), "it offers"),
        (Planted::Store(Bug::BlindDiaryWrite), "the diary holds"),
        (
            Planted::Config(|it| it.timetable.need_a_room.clear()),
            "taken",
        ),
        (
            Planted::Config(|it| {
                it.timetable.places = it.timetable.places.map(|places| places + 1)
            }),
            "places_left",
        ),
        (
            Planted::Config(|it| it.timetable.per_window = 1),
            "which is free",
        ),
    ];
    for (planted, symptom) in bugs {
        let mut failures = (0..300).filter_map(|seed| run(seed, planted).err());
        assert!(
            failures.any(|failure| failure.complaint.contains(symptom)),
            "no seed failed with {symptom:?}"
        );
    }
}
