//! Time that is closed to new bookings.

use std::{cell::Cell, ops::Range};

use jiff::{
    SignedDuration, Timestamp,
    civil::{Date, DateTime, Time},
};
use orbit_hooks_records::{Error, keys::digest};

use super::{
    bookings::{bookings_in, overview},
    unsettled::search_again,
};
use crate::{
    bookings::{
        booking::Booking,
        rules::diary::{
            clash_kept::forget_time_off,
            days::{Hold, read_diary},
            slot::{Blocks, Slot, SlotQuery},
        },
    },
    businesses::Businesses,
    config::Agent,
    speech::{names, when},
};

const DAY: SignedDuration = SignedDuration::from_hours(24);
/// Each day is a write, and a mistyped year should not start thousands.
const MAX_DAYS: i32 = 400;

/// Time to close or to open again.
pub struct TimeOff {
    /// When.
    pub interval: Range<Timestamp>,
    /// The whole business where there is none.
    pub wanted: SlotQuery,
    /// The key of the room or equipment that it is for, in place of staff.
    pub resource: Option<String>,
}

impl TimeOff {
    /// From a time on the `first` day to one on the `last`. Without times it covers those days whole, each
    /// from the end of the night before to the end of its own night. The error is for the person who typed it.
    pub fn between(
        agent: &Agent,
        (first, from): (Date, Option<Time>),
        (last, to): (Date, Option<Time>),
        staff: Option<&str>,
    ) -> Result<Self, String> {
        let hours = &agent.hours;
        let start = from
            .and_then(|from| when::meant(hours, first, &[from]))
            .unwrap_or(hours.day_start(first));
        let day_end = hours.day_start(last.tomorrow().unwrap_or(last));
        let end = match to {
            Some(to) if last.to_datetime(to) <= start && to <= day_end.time() => {
                day_end.date().to_datetime(to)
            }
            Some(to) => last.to_datetime(to),
            None => day_end,
        };
        Self::during(agent, start..end, staff)
    }

    /// Between two times in the business's zone.
    pub(crate) fn during(
        agent: &Agent,
        Range { start, end }: Range<DateTime>,
        staff: Option<&str>,
    ) -> Result<Self, String> {
        // Otherwise one person's day off would close the whole business.
        if staff.is_some() && agent.staff().is_empty() {
            return Err(format!("config gives {} no staff", agent.name));
        }
        let zone = &agent.time_zone;
        match (zone.to_timestamp(start), zone.to_timestamp(end)) {
            _ if (end.date() - start.date()).get_days() > MAX_DAYS => {
                Err(format!("give at most {MAX_DAYS} days at a time"))
            }
            (Ok(start), Ok(end)) if start < end => Ok(Self {
                interval: start..end,
                wanted: SlotQuery::named(agent, staff, None)?,
                resource: None,
            }),
            _ => Err("it must end after it starts".into()),
        }
    }

    /// Makes it the time off of the resource that `name` names, if any is given.
    pub fn of_resource(self, agent: &Agent, name: Option<&str>) -> Result<Self, String> {
        let Some(name) = name else { return Ok(self) };
        let choices: Vec<_> = agent
            .resources()
            .iter()
            .map(|(key, it)| (key.as_str(), it.name.as_str()))
            .collect();
        let names: Vec<_> = choices.iter().map(|(_, name)| *name).collect();
        match names::pick(name, &choices) {
            _ if self.wanted.staff.is_some() => {
                Err("give a member of staff or a resource, and not both".into())
            }
            Some(key) => Ok(Self {
                resource: Some(key.into()),
                ..self
            }),
            None if names.is_empty() => Err(format!("config gives {} no resources", agent.name)),
            None => Err(format!("resource must be one of: {}.", names.join(", "))),
        }
    }

    fn place(&self) -> Slot {
        Slot {
            staff: self.wanted.staff.clone(),
            resource: self.resource.clone(),
            ..Slot::during(self.interval.clone())
        }
    }
}

/// The same time off has the same id, so adding it twice changes nothing.
pub(super) fn id_of(place: &Slot) -> String {
    let (start, end) = (place.start.to_string(), place.end.to_string());
    match place.blocks() {
        Blocks::Business => digest(&[&start, &end, ""]),
        Blocks::Staff(key) => digest(&[&start, &end, key]),
        Blocks::Resource(key) => digest(&[&start, &end, "resource", key]),
        Blocks::Session(key) => digest(&[&start, "", "session", key]),
    }
}

/// What blocking time did.
#[non_exhaustive]
pub struct Blocked {
    /// The time off, as it is stored.
    pub place: Slot,
    /// Whether any of it was not there before.
    pub is_new: bool,
    /// The bookings that are in it. They stand, as clashes.
    pub bookings: Vec<Booking>,
}

/// Closes an interval to new bookings.
pub async fn block(
    businesses: &Businesses,
    agent: &Agent,
    off: &TimeOff,
) -> Result<Blocked, Error> {
    let place = off.place();
    let is_new = add_hold(businesses, agent, &place).await?;
    let diary = read_diary(businesses, &agent.id, &off.interval).await?;
    let mut inside = diary.holds(&off.interval);
    inside.retain(|hold| place.falls_on(agent, &hold.place));
    let bookings = bookings_in(businesses, &inside).await?;
    Ok(Blocked {
        place,
        is_new,
        bookings,
    })
}

/// Returns whether any of it was not there before.
pub(super) async fn add_hold(
    businesses: &Businesses,
    agent: &Agent,
    place: &Slot,
) -> Result<bool, Error> {
    let hold = Hold::time_off(id_of(place), place.clone(), None);
    edit_days(businesses, agent, &place.interval(), |holds| {
        if holds.iter().all(|other| other.id != hold.id) {
            holds.push(hold.clone());
        }
    })
    .await
}

/// Removes, whole, each stretch of the same person's or resource's time off that overlaps. Returns them.
pub async fn unblock(
    businesses: &Businesses,
    agent: &Agent,
    off: &TimeOff,
) -> Result<Vec<Slot>, Error> {
    let mut removed = overview(businesses, agent, &off.interval, None, 0)
        .await?
        .time_off;
    removed.retain(|place| place.blocks() == off.place().blocks());
    for place in &removed {
        remove_time_off(businesses, agent, place).await?;
    }
    Ok(removed)
}

/// Removes one stretch of time off that [`overview`] listed, and none that only overlaps it. Returns whether it was there.
pub(crate) async fn remove_time_off(
    businesses: &Businesses,
    agent: &Agent,
    place: &Slot,
) -> Result<bool, Error> {
    let is_it = |hold: &Hold| hold.is_time_off() && hold.place == *place;
    // First, so that a failure in between leaves a booking marked and never the reverse.
    forget_time_off(businesses, &agent.id, &id_of(place), &place.interval()).await?;
    edit_days(businesses, agent, &place.interval(), |holds| {
        holds.retain(|hold| !is_it(hold))
    })
    .await
}

/// Edits a day at a time, since a long holiday has more days than one commit takes. Returns whether
/// `change` added or removed anything.
pub(super) async fn edit_days(
    businesses: &Businesses,
    agent: &Agent,
    interval: &Range<Timestamp>,
    change: impl Fn(&mut Vec<Hold>),
) -> Result<bool, Error> {
    let mut is_changed = false;
    let mut start = interval.start;
    while start < interval.end {
        let piece = start..interval.end.min(start + DAY);
        let edit = || async {
            let diary = read_diary(businesses, &agent.id, &piece).await?;
            let differs = Cell::new(false);
            let mut writes = diary.rewrite(&piece, |holds| {
                let count = holds.len();
                change(holds);
                differs.set(differs.get() || holds.len() != count);
            })?;
            writes.push(search_again(businesses, agent));
            // A day that needs no change is skipped, so a long holiday that was cut short goes on from there.
            Ok(if differs.get() {
                (writes, true)
            } else {
                (Vec::new(), false)
            })
        };
        is_changed |= businesses.records.transact(edit).await?;
        start = piece.end;
    }
    Ok(is_changed)
}
