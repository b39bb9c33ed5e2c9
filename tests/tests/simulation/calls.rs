//! Callers who book, move, cancel and repeat themselves, and what each may believe afterwards.

use std::{
    collections::{BTreeSet, HashSet},
    time::Duration,
};

use fastrand::Rng;
use jiff::Timestamp;
use orbit_hooks_business::Entry;
use orbit_hooks_business::desk;
use orbit_hooks_tests::{
    memory::Memory,
    world::{World, inbound, prompt_request, tool_call},
};
use serde_json::{Value, json};
use tokio::time::{Instant, sleep};

use crate::millis;

const DATES: [&str; 2] = ["2026-05-19", "2026-05-20"];
const TIMES: [&str; 4] = ["09:00", "09:30", "10:00", "10:30"];

/// A local date and time, or `None` for cancelled.
type Place = Option<String>;

pub(crate) struct Caller {
    number: String,
    capacity: usize,
    rng: Rng,
    /// Each confirmation that they were given, and where that booking can be, from what they heard.
    beliefs: Vec<(String, BTreeSet<Place>)>,
    /// Bookings that may have been made without their hearing of it.
    unheard: usize,
    pub(crate) heard: Vec<String>,
}

fn place(of: &Value) -> Place {
    Some(format!("{} {}", of["date"].as_str()?, of["time"].as_str()?))
}

fn instant(value: &Value) -> Timestamp {
    value.as_str().unwrap().parse().unwrap()
}

async fn within(world: &World, body: String, deadline_ms: u64) -> Value {
    let started = Instant::now();
    let answer = world.post("/", body).await;
    assert!(answer.status == 200, "a caller got {}", answer.status);
    assert!(
        started.elapsed() <= Duration::from_millis(deadline_ms),
        "an answer took {:?}",
        started.elapsed()
    );
    answer.body
}

impl Caller {
    pub(crate) fn new(at: usize, capacity: usize, rng: Rng) -> Self {
        Self {
            number: format!("+1415555010{at}"),
            capacity,
            rng,
            beliefs: Vec::new(),
            unheard: 0,
            heard: Vec::new(),
        }
    }

    pub(crate) async fn phone_in(mut self, instances: [&World; 2]) -> Self {
        for _ in 0..2 {
            let call = inbound(self.number.as_str());
            assert!(
                within(instances[self.rng.usize(..2)], prompt_request(&call), 400).await["prompt"]
                    .is_string()
            );
            let mut request = self.next_request();
            for _ in 0..5 {
                sleep(millis(&mut self.rng, 0..40)).await;
                let world = instances[self.rng.usize(..2)];
                let answer = within(world, tool_call(&call, request.0, &request.1), 2000).await;
                self.believe(request.0, &request.1, &answer);
                assert_within_capacity(&world.memory, self.capacity);
                if self.rng.u32(..3) > 0 {
                    request = self.next_request();
                }
            }
        }
        self
    }

    fn next_request(&mut self) -> (&'static str, Value) {
        let (date, time) = (self.rng.choice(DATES), self.rng.choice(TIMES));
        match (self.rng.u32(..8), self.rng.choice(&self.beliefs)) {
            (0, _) => ("check_availability", json!({ "date": date })),
            (1..=2, Some((code, _))) => ("cancel_appointment", json!({ "confirmation": code })),
            (3..=5, Some((code, _))) => {
                ("reschedule_appointment", json!({ "date": date, "time": time, "confirmation": code }))
            }
            _ => ("create_booking", json!({ "date": date, "time": time, "name": self.number })),
        }
    }

    fn believe(&mut self, tool: &str, arguments: &Value, answer: &Value) {
        self.heard.push(format!(
            "{tool} {:?} {} {}",
            place(arguments),
            answer["booked"],
            answer["error"]["code"]
        ));
        let belief = |code: &Value| self.beliefs.iter().position(|(known, _)| code == known);
        if answer["booked"] == true || answer["cancelled"] == true {
            let certain = BTreeSet::from([place(answer).filter(|_| answer["booked"] == true)]);
            assert!(certain.contains(&place(arguments)), "asked for {arguments} and was told {answer}");
            match belief(&answer["confirmation"]) {
                Some(at) => self.beliefs[at].1 = certain,
                None => self.beliefs.push((answer["confirmation"].as_str().unwrap().into(), certain)),
            }
        } else if answer["error"]["code"] == "outcome_unknown" {
            match belief(&arguments["confirmation"]) {
                Some(at) => _ = self.beliefs[at].1.insert(place(arguments)),
                None => self.unheard += 1,
            }
        }
    }

    pub(crate) fn assert_bookings_stand(&self, memory: &Memory) {
        let own: Vec<_> =
            memory.bookings().into_iter().filter(|booking| booking["name"] == *self.number).collect();
        let local = |booking: &Value| {
            let start = instant(&booking["place"]["start"]) - jiff::SignedDuration::from_hours(4);
            start.strftime("%F %R").to_string()
        };
        for (code, possible) in &self.beliefs {
            let actual = own.iter().find(|booking| booking["confirmation"] == **code).map(local);
            assert!(
                possible.contains(&actual),
                "a caller was told {possible:?}, but the booking is at {actual:?}"
            );
        }
        let surprises = own
            .iter()
            .filter(|booking| self.beliefs.iter().all(|(code, _)| booking["confirmation"] != **code));
        assert!(surprises.count() <= self.unheard, "a booking exists that {} never asked for", self.number);
        // A call whose record was not written has no number, so it cannot be tied to the caller's others.
        let mut seen = HashSet::new();
        assert!(
            own.iter().all(|it| seen.insert((it["holder"].clone(), local(it)))),
            "{} is booked twice",
            self.number
        );
    }
}

pub(crate) fn assert_within_capacity(memory: &Memory, capacity: usize) {
    let interval = |booking: &Value| instant(&booking["place"]["start"])..instant(&booking["place"]["end"]);
    let intervals: Vec<_> = memory.bookings().iter().map(interval).collect();
    for start in intervals.iter().map(|interval| interval.start) {
        assert!(
            intervals.iter().filter(|other| other.contains(&start)).count() <= capacity,
            "{start} is over capacity"
        );
    }
}

pub(crate) async fn assert_diary_matches_bookings(world: &World) {
    let week = instant(&json!("2026-05-18T00:00Z"))..instant(&json!("2026-05-23T00:00Z"));
    let entries =
        desk::entries(&world.business, &world.business.config().agents["clinic"], &week).await.unwrap();
    let listed = entries.iter().filter(|entry| matches!(entry, Entry::Booking(_))).count();
    assert!(
        listed == world.memory.bookings().len(),
        "the diary lists {listed} bookings, and the table holds others"
    );
}
