//! Callers who book, move, cancel and repeat themselves, and what each may believe afterwards.

use std::{
    collections::{BTreeSet, HashSet},
    time::Duration,
};

use fastrand::Rng;
use jiff::Timestamp;
use orbit_hooks_handlers::bookings::{self, Entry};
use orbit_hooks_tests::{
    memory::Memory,
    world::{World, inbound, prompt_request, tool_call},
};
use serde_json::{Value, json};
use tokio::time::{Instant, sleep, timeout};

use crate::millis;

const DATES: [&str; 2] = ["2026-05-19", "2026-05-20"];
const TIMES: [&str; 4] = ["09:00", "09:30", "10:00", "10:30"];
pub(crate) const SEATS: u64 = 5;

/// A local date and time, or `None` for cancelled.
type Place = Option<String>;

/// How one business is rung.
#[derive(Clone, Copy)]
pub(crate) struct Diary<'a> {
    /// Makes up the arguments that replace the usual ones in a request for a time.
    pub(crate) wanted: fn(&mut Rng) -> Value,
    /// Whether one request in five dies part-way.
    pub(crate) is_killed: bool,
    pub(crate) assert_sound: &'a dyn Fn(&Memory),
}

pub(crate) struct Caller<'a> {
    number: String,
    diary: Diary<'a>,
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

/// Where there are windows, they begin on the hour.
fn window_of(arguments: &Value) -> Place {
    place(arguments).map(|it| it.replace(":30", ":00"))
}

fn instant(value: &Value) -> Timestamp {
    value.as_str().unwrap().parse().unwrap()
}

pub(crate) fn local_start(booking: &Value) -> String {
    (instant(&booking["place"]["start"]) - jiff::SignedDuration::from_hours(4))
        .strftime("%F %R")
        .to_string()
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

impl<'a> Caller<'a> {
    pub(crate) fn new(at: usize, diary: Diary<'a>, rng: Rng) -> Self {
        Self {
            number: format!("+1415555010{at}"),
            diary,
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
                let answer = within(world, tool_call(&call, request.0, &request.1), 2000);
                let answer = if self.diary.is_killed && self.rng.u32(..5) == 0 {
                    let unheard = json!({ "error": { "code": "outcome_unknown" } });
                    timeout(millis(&mut self.rng, 0..60), answer)
                        .await
                        .unwrap_or(unheard)
                } else {
                    answer.await
                };
                self.believe(request.0, &request.1, &answer);
                (self.diary.assert_sound)(&world.memory);
                if self.rng.u32(..3) > 0 {
                    request = self.next_request();
                }
            }
        }
        self
    }

    fn next_request(&mut self) -> (&'static str, Value) {
        let (tool, mut arguments) = self.usual_request();
        if ["create_booking", "reschedule_appointment"].contains(&tool) {
            for (key, value) in (self.diary.wanted)(&mut self.rng).as_object().unwrap() {
                arguments[key] = value.clone();
            }
        }
        (tool, arguments)
    }

    /// The desk may have cancelled a booking that was `at` this date and time.
    pub(crate) fn allow_cancelled(&mut self, at: &str) {
        for (_, possible) in self
            .beliefs
            .iter_mut()
            .filter(|(_, it)| it.contains(&Some(at.into())))
        {
            possible.insert(None);
        }
    }

    fn usual_request(&mut self) -> (&'static str, Value) {
        let date = self.rng.choice(DATES);
        let time = self.rng.choice(TIMES);
        let party = self.rng.u32(2..=3);
        let wants_texts = self.number != crate::texts::UNWILLING[0];
        match (self.rng.u32(..11), self.rng.choice(&self.beliefs)) {
            (0, _) => ("check_availability", json!({ "date": date })),
            (1..=2, Some((code, _))) => ("cancel_appointment", json!({ "confirmation": code })),
            (3..=5, Some((code, _))) => (
                "reschedule_appointment",
                json!({ "date": date, "time": time, "confirmation": code }),
            ),
            (6, Some((code, _))) => (
                "update_booking",
                json!({ "confirmation": code, "party_size": party + 1, "note": time }),
            ),
            (7, _) => (
                "take_message",
                json!({ "message": time, "urgent": party == 2 }),
            ),
            (8, Some(_)) => ("find_times", json!({ "from": date, "party_size": party })),
            _ => {
                let stranger = "+12125550199";
                (
                    "create_booking",
                    json!({ "date": date, "time": time, "name": self.number, "party_size": party, "phone": stranger, "send_text": wants_texts }),
                )
            }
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
            let certain = BTreeSet::from([if answer["booked"] == true {
                place(answer)
            } else {
                None
            }]);
            assert!(
                certain.contains(&place(arguments))
                    || answer["arrival_window"].is_string()
                        && certain.contains(&window_of(arguments)),
                "asked for {arguments} and was told {answer}"
            );
            match belief(&answer["confirmation"]) {
                Some(at) => self.beliefs[at].1 = certain,
                None => self
                    .beliefs
                    .push((answer["confirmation"].as_str().unwrap().into(), certain)),
            }
        } else if answer["error"]["code"] == "outcome_unknown"
            && !["update_booking", "take_message"].contains(&tool)
        {
            match belief(&arguments["confirmation"]) {
                Some(at) if self.diary.is_killed => self.beliefs[at]
                    .1
                    .extend([place(arguments), window_of(arguments)]),
                Some(at) => _ = self.beliefs[at].1.insert(place(arguments)),
                None => self.unheard += 1,
            }
        }
    }

    pub(crate) fn assert_bookings_stand(&self, memory: &Memory) {
        let own: Vec<_> = memory
            .bookings()
            .into_iter()
            .filter(|booking| booking["name"] == *self.number)
            .collect();
        for (code, possible) in &self.beliefs {
            let actual = own
                .iter()
                .find(|booking| booking["confirmation"] == **code)
                .map(local_start);
            assert!(
                possible.contains(&actual),
                "a caller was told {possible:?}, but the booking is at {actual:?}"
            );
        }
        let surprises = own.iter().filter(|booking| {
            self.beliefs
                .iter()
                .all(|(code, _)| booking["confirmation"] != **code)
        });
        assert!(
            surprises.count() <= self.unheard,
            "a booking exists that {} never asked for",
            self.number
        );
        // A call whose record was not written has no number, so it cannot be tied to the caller's others.
        let mut seen = HashSet::new();
        assert!(
            own.iter()
                .all(|it| seen.insert((it["holder"].clone(), local_start(it)))),
            "{} is booked twice",
            self.number
        );
    }
}

pub(crate) fn assert_within_capacity(memory: &Memory, capacity: usize) {
    let interval =
        |booking: &Value| instant(&booking["place"]["start"])..instant(&booking["place"]["end"]);
    let party = |booking: &Value| booking["party_size"].as_u64().unwrap_or(1);
    let booked: Vec<_> = memory
        .bookings()
        .iter()
        .map(|booking| (interval(booking), party(booking)))
        .collect();
    for start in booked.iter().map(|(interval, _)| interval.start) {
        let parties: Vec<_> = booked
            .iter()
            .filter(|(other, _)| other.contains(&start))
            .map(|(_, party)| *party)
            .collect();
        assert!(
            parties.len() <= capacity && parties.iter().sum::<u64>() <= SEATS,
            "{start} is over capacity"
        );
    }
}

pub(crate) fn assert_each_message_is_published(memory: &Memory) {
    let published: HashSet<_> = memory
        .published("desk.message")
        .iter()
        .map(|it| it["detail"]["id"].clone())
        .collect();
    let stored = memory
        .state()
        .items
        .keys()
        .filter(|key| key.pk.starts_with("desk-notice#messages"))
        .count();
    assert!(published.len() == stored, "a message was lost");
}

pub(crate) async fn assert_diary_matches_bookings(world: &World) {
    let week = instant(&json!("2026-05-18T00:00Z"))..instant(&json!("2026-05-23T00:00Z"));
    let entries = bookings::entries(
        &world.businesses,
        &world.businesses.config().agents["clinic"],
        &week,
    )
    .await
    .unwrap();
    let listed = entries
        .iter()
        .filter(|entry| matches!(entry, Entry::Booking(_)))
        .count();
    assert!(
        listed == world.memory.bookings().len(),
        "the diary lists {listed} bookings, and the table holds others"
    );
}
