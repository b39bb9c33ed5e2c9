//! What the table holds, read from its raw items with none of the product's types.

use std::collections::{BTreeMap, BTreeSet};

use orbit_hooks_tests::memory::Memory;
use serde_json::Value;

use crate::{
    answers::{Finding, confirmation_in, require},
    names::HOUSEHOLDS,
    state::{Confirmation, Facts, Kind, State, TimeOff},
    time::{Span, Zone},
    work::{BIRTHDAYS, NUMBERS, PETS},
};

#[derive(Clone, Default)]
pub(crate) struct Stored {
    /// In order.
    pub(crate) bookings: Vec<Facts>,
    pub(crate) time_off: BTreeSet<TimeOff>,
    /// Each booking's item, byte for byte.
    pub(crate) items: BTreeMap<Confirmation, String>,
    /// What the days of the diary say of each booking.
    holds: BTreeSet<(Confirmation, Span, Option<&'static str>, u32)>,
    /// The copies that a lookup reads.
    copies: BTreeMap<Confirmation, String>,
}

/// Every text in a run comes from a table, so any other was made up or mangled.
fn known(value: &Value) -> Option<&'static str> {
    let text = value.as_str()?;
    let keys: &[&str] = &["lee", "sam", "noor", "trim", "colour", "yoga", "room"];
    let tables = HOUSEHOLDS
        .into_iter()
        .chain([keys, &NUMBERS, &PETS, &BIRTHDAYS]);
    let found = tables.flatten().find(|known| **known == text);
    Some(found.unwrap_or_else(|| panic!("the store holds {text:?}, which nobody said")))
}

fn span(place: &Value, zone: Zone) -> Span {
    let minute = |key: &str| zone.minute(place[key].as_str().unwrap().parse().unwrap());
    Span::new(minute("start"), minute("end"))
}

fn party(of: &Value) -> u32 {
    of["party_size"].as_u64().unwrap_or(1) as u32
}

fn facts(data: &str, zone: Zone) -> Facts {
    let booking: Value = serde_json::from_str(data).unwrap();
    Facts {
        span: span(&booking["place"], zone),
        kind: match booking["place"]["kind"].as_str() {
            Some("window") => Kind::Window,
            Some("class") => Kind::Class,
            _ => Kind::Appointment,
        },
        name: known(&booking["name"]).unwrap(),
        owner: known(&booking["owner"]),
        callback: known(&booking["callback"]),
        staff: known(&booking["place"]["staff"]),
        service: known(&booking["place"]["service"]),
        party: party(&booking),
        pet: known(&booking["fields"]["pet"]),
        born: known(&booking["fields"]["date_of_birth"]),
        gets_texts: booking["wants_texts"] == true,
        cancelled: booking["cancelled"] == true,
        confirmation: confirmation_in(&booking["confirmation"]).unwrap(),
    }
}

/// The keys of the items that [`Stored`] is read from, with the version of each.
pub(crate) fn versions(memory: &Memory) -> Vec<String> {
    let state = memory.state();
    let is_read = |pk: &str, sk: &str| {
        pk.starts_with("booking#") || pk == "diary#clinic" || sk.starts_with("booking#")
    };
    state
        .items
        .values()
        .filter(|item| is_read(&item.key.pk, &item.key.sk))
        .map(|item| item.version.clone())
        .collect()
}

pub(crate) fn count_calls(memory: &Memory) -> usize {
    memory
        .state()
        .items
        .keys()
        .filter(|key| key.pk.starts_with("call#"))
        .count()
}

impl Stored {
    pub(crate) fn read(memory: &Memory, zone: Zone) -> Self {
        let state = memory.state();
        let mut stored = Self::default();
        for (key, item) in &state.items {
            if let Some(confirmation) = key.pk.strip_prefix("booking#") {
                stored.bookings.push(facts(&item.data, zone));
                stored
                    .items
                    .insert(confirmation.parse().unwrap(), item.data.clone());
            } else if let Some(confirmation) = key.sk.strip_prefix("booking#")
                && key.pk.starts_with("caller#")
            {
                stored
                    .copies
                    .insert(confirmation.parse().unwrap(), item.data.clone());
            } else if key.pk == "diary#clinic" && !key.sk.contains('#') {
                let day: Value = serde_json::from_str(&item.data).unwrap();
                // A hold that was freed has an item beside its day, until the day is next written.
                let is_released = |hold: &&Value| {
                    let release = format!("{}#{}", key.sk, hold["id"].as_str().unwrap());
                    state
                        .items
                        .contains_key(&orbit_hooks_backend::Key::new(key.pk.as_str(), release))
                };
                for hold in day["holds"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .filter(|hold| !is_released(hold))
                {
                    stored.add_hold(hold, zone);
                }
            }
        }
        stored.bookings.sort_unstable();
        stored
    }

    fn add_hold(&mut self, hold: &Value, zone: Zone) {
        let span = span(hold, zone);
        let staff = known(&hold["staff"]);
        match confirmation_in(&hold["confirmation"]) {
            Some(confirmation) => self.holds.insert((confirmation, span, staff, party(hold))),
            None => self.time_off.insert(TimeOff {
                span,
                whose: staff
                    .or(known(&hold["resource"]))
                    .or(known(&hold["service"])),
            }),
        };
    }

    /// A write lands wholly or not at all, so the diary and the callers' copies agree with the bookings.
    pub(crate) fn is_whole(&self) -> Finding {
        let standing = || self.bookings.iter().filter(|booking| !booking.cancelled);
        let holds: BTreeSet<_> = standing()
            .map(|it| (it.confirmation, it.span, it.staff, it.party))
            .collect();
        require!(
            holds == self.holds,
            "the diary holds {:?}, and the bookings are {holds:?}",
            self.holds
        );
        let owned = standing().filter(|booking| booking.owner.is_some());
        let copies: BTreeMap<_, _> = owned
            .map(|it| (it.confirmation, self.items[&it.confirmation].clone()))
            .collect();
        require!(
            copies == self.copies,
            "a caller's copy differs from the booking"
        );
        Ok(())
    }

    pub(crate) fn matches(&self, state: &State) -> Finding {
        for expected in state.bookings.iter().map(|booking| booking.facts) {
            require!(
                self.bookings.contains(&expected),
                "the store should hold {expected:?}"
            );
        }
        require!(
            self.bookings.len() == state.bookings.len(),
            "the store has a booking that it should not"
        );
        let time_off: BTreeSet<_> = state.time_off.iter().copied().collect();
        require!(
            time_off == self.time_off,
            "time off is {:?}, and should be {time_off:?}",
            self.time_off
        );
        Ok(())
    }

    /// For a failure's report.
    pub(crate) fn changes_since(&self, before: &Self) -> Vec<String> {
        let gone = before
            .bookings
            .iter()
            .filter(|old| !self.bookings.contains(old));
        let new = self
            .bookings
            .iter()
            .filter(|new| !before.bookings.contains(new));
        gone.map(|old| format!("  - {old:?}"))
            .chain(new.map(|new| format!("  + {new:?}")))
            .collect()
    }
}
