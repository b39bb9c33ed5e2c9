//! The things that a booking can clash with.

use std::ops::Range;

use jiff::{Timestamp, ToSpan};
use serde::{Deserialize, Serialize};

use super::{days::Hold, slot::Slot};
use crate::config::{Agent, Hours};

/// One thing that stands in a booking's way. An interval is the part of the booking that it concerns.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Cause {
    /// By the id of its hold.
    TimeOff(String),
    /// This is news even to a booking that was kept after hours, since nobody comes in that day at all.
    ClosedAllDay,
    Closed(Range<Timestamp>),
    StaffDayOff,
    StaffAway(Range<Timestamp>),
}

impl Cause {
    /// Whether someone who accepted `kept` has accepted this. Hours that grew again are no new cause.
    pub(crate) fn is_among(&self, kept: &[Self]) -> bool {
        kept.iter().any(|kept| match (self, kept) {
            (Self::Closed(now), Self::Closed(then))
            | (Self::StaffAway(now), Self::StaffAway(then)) => {
                then.start <= now.start && now.end <= then.end
            }
            _ => self == kept,
        })
    }
}

/// Those of `time_off` that close the whole business, or take away the member of staff, during `place`.
pub(crate) fn under_time_off(time_off: &[&Hold], place: &Slot) -> Vec<Cause> {
    time_off
        .iter()
        .filter(|off| off.overlaps(&place.interval()))
        .filter(|off| off.place.staff.is_none() || off.place.staff == place.staff)
        .map(|off| Cause::TimeOff(off.id.clone()))
        .collect()
}

/// How `place` lies outside the business's hours, and those of its member of staff.
pub(crate) fn outside_hours(agent: &Agent, place: &Slot) -> Vec<Cause> {
    let mut causes = Vec::new();
    let mut compare = |hours: &Hours, all_day: Cause, part: fn(Range<Timestamp>) -> Cause| {
        let uncovered = uncovered(agent, hours, place);
        let start = agent.time_zone.to_datetime(place.start);
        if !uncovered.is_empty()
            && hours
                .on(hours.night_of(start).unwrap_or(start.date()))
                .is_empty()
        {
            causes.push(all_day);
        }
        causes.extend(uncovered.into_iter().map(part));
    };
    compare(&agent.hours, Cause::ClosedAllDay, Cause::Closed);
    if let Some(staff) = place.staff.as_ref().and_then(|id| agent.staff().get(id)) {
        compare(&staff.hours, Cause::StaffDayOff, Cause::StaffAway);
    }
    causes
}

/// The parts of `place` that are left once `hours` are taken out of it.
fn uncovered(agent: &Agent, hours: &Hours, place: &Slot) -> Vec<Range<Timestamp>> {
    let zone = &agent.time_zone;
    let night_before = zone.to_datetime(place.start).date().saturating_sub(1.day());
    let last = zone.to_datetime(place.end).date();
    let dates = night_before
        .series(1.day())
        .take_while(|date| *date <= last);
    let mut left = vec![place.interval()];
    for open in dates
        .flat_map(|date| hours.stretches(zone, date))
        .filter(|open| !open.is_empty())
    {
        let around = |part: Range<Timestamp>| {
            [
                part.start..part.end.min(open.start),
                part.start.max(open.end)..part.end,
            ]
        };
        left = left
            .into_iter()
            .flat_map(around)
            .filter(|part| !part.is_empty())
            .collect();
    }
    left
}
