//! The things that a booking can clash with.

use std::ops::Range;

use jiff::{Timestamp, ToSpan};
use serde::{Deserialize, Serialize};

use super::{
    days::Hold,
    slot::{Slot, SlotKind},
    timetable::session_at,
};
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
    SessionCancelled,
    /// Outside its service's own hours.
    NotOffered(Range<Timestamp>),
    NoSession,
    OtherTeacher,
    WindowChanged,
    /// By the resource's key.
    Short(String),
    ClassOverfull,
    WindowOverfull,
    ClassInTheWay,
}

impl Cause {
    /// Whether someone who accepted `kept` has accepted this. Hours that grew again are no new cause.
    pub(crate) fn is_among(&self, kept: &[Self]) -> bool {
        kept.iter().any(|kept| match (self, kept) {
            (Self::Closed(now), Self::Closed(then))
            | (Self::StaffAway(now), Self::StaffAway(then))
            | (Self::NotOffered(now), Self::NotOffered(then)) => {
                then.start <= now.start && now.end <= then.end
            }
            _ => self == kept,
        })
    }
}

/// Those of `closed` that take away something that `place` needs.
pub(crate) fn under_time_off(agent: &Agent, closed: &[&Hold], place: &Slot) -> Vec<Cause> {
    let cause = |off: &&Hold| match off.is_cancelled_session() {
        true => Cause::SessionCancelled,
        false => Cause::TimeOff(off.id.clone()),
    };
    closed
        .iter()
        .filter(|off| off.place.falls_on(agent, place))
        .map(cause)
        .collect()
}

/// How `place` departs from all the hours, classes and windows that config has now.
pub(crate) fn against_config(agent: &Agent, place: &Slot) -> Vec<Cause> {
    let mut causes = outside_hours(agent, place);
    let service = place.service.as_ref();
    if let Some(hours) = agent.service(service).and_then(|it| it.hours.as_ref()) {
        causes.extend(
            uncovered(agent, hours, place)
                .into_iter()
                .map(Cause::NotOffered),
        );
    }
    let is_teacher = |teachers: &[String]| {
        place
            .staff
            .as_ref()
            .is_none_or(|it| teachers.is_empty() || teachers.contains(it))
    };
    causes.extend(match (agent.class(service), place.kind) {
        (Some(class), _) if session_at(agent, class, place.start).is_none() => {
            Some(Cause::NoSession)
        }
        (Some(class), _) => (!is_teacher(&class.staff)).then_some(Cause::OtherTeacher),
        (None, SlotKind::Class) => Some(Cause::NoSession),
        (None, SlotKind::Window) => place
            .is_former_window(agent)
            .then_some(Cause::WindowChanged),
        (None, SlotKind::Appointment) => None,
    });
    causes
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
    for staff in place
        .people(agent)
        .iter()
        .filter_map(|id| agent.staff().get(id))
    {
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
