//! Which times are free on one day, from config and the diary.

use std::{collections::BTreeSet, ops::Range};

use jiff::{
    SignedDuration, Timestamp, ToSpan,
    civil::{Date, Time},
};
use orbit_hooks_agent_config::{Agent, Openings};

use crate::{
    diary::days::{Diary, Hold},
    diary::open_hours::OpenHours,
    diary::slot::{Slot, SlotQuery},
};

const MAX_SLOTS: usize = 5;

/// Why a time or a day cannot be booked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    /// Other bookings fill it.
    Taken,
    /// The time has passed, or is inside the minimum notice.
    TooSoon,
    /// Nobody who could take it works then.
    StaffAway,
    /// Open then, but appointments do not start at that minute.
    NotASlot,
    /// The business is closed then.
    Closed,
    /// It is past `max_days_ahead`.
    TooFarAhead,
}

/// The answer to "is this free?", with what to offer if not.
#[derive(Debug)]
#[non_exhaustive]
pub struct Availability {
    /// As asked.
    pub date: Date,
    /// As asked.
    pub time: Option<Time>,
    /// `None` where the asked time is free, or any time if none was asked.
    pub refused: Option<Reason>,
    /// Up to five free times, the nearest to the one asked for.
    pub slots: Vec<Time>,
    /// The day's last free time, where `slots` stops short of it.
    pub latest: Option<Time>,
    /// The next day with room, where this one has none.
    pub next: Option<(Date, Vec<Time>)>,
    /// The search for that day ran out of time.
    pub search_cut_short: bool,
    /// The day's opening hours, less time off. Empty where it is closed all day.
    pub hours: Vec<String>,
}

/// One local day's hours and holds, for one kind of booking.
pub(crate) struct DayPlan<'a> {
    agent: &'a Agent,
    wanted: &'a SlotQuery,
    date: Date,
    open: Openings,
    staff: Vec<(&'a String, Openings)>,
    holds: Vec<&'a Hold>,
}

/// All the time that a booking which starts between these local dates can touch.
pub(crate) fn span(agent: &Agent, first: Date, last: Date) -> Range<Timestamp> {
    let midnight = |date: Date| agent.time_zone.to_timestamp(date.into()).unwrap_or(Timestamp::MAX);
    midnight(first)..midnight(last.saturating_add(2.days()))
}

impl<'a> DayPlan<'a> {
    pub(crate) fn new(agent: &'a Agent, wanted: &'a SlotQuery, date: Date, diary: &'a Diary<'_>) -> Self {
        let zone = &agent.time_zone;
        let staff = agent.staff.iter().map(|(id, staff)| (id, staff.hours.around(zone, date))).collect();
        let holds = diary.holds(&span(agent, date, date));
        Self { agent, wanted, date, open: agent.hours.around(zone, date), staff, holds }
    }

    /// Fits a booking in at `start`. Capacity and time off hold even where hours are ignored.
    pub(crate) fn fit(&self, start: Timestamp, within_hours: bool) -> Result<Slot, Reason> {
        self.fit_interval(start..start + self.wanted.length(self.agent), within_hours)
    }

    fn fit_interval(&self, interval: Range<Timestamp>, within_hours: bool) -> Result<Slot, Reason> {
        let overlapping = self.holds.iter().copied().filter(|hold| hold.overlaps(&interval));
        let (booked, off): (Vec<_>, Vec<_>) = overlapping.partition(|hold| hold.confirmation.is_some());
        if within_hours && !self.open.cover(&interval) || off.iter().any(|hold| hold.place.staff.is_none()) {
            return Err(Reason::Closed);
        }
        let names =
            |holds: &[&Hold], id: &String| holds.iter().any(|hold| hold.place.staff.as_ref() == Some(id));
        let working = self
            .staff
            .iter()
            .filter(|(id, hours)| (!within_hours || hours.cover(&interval)) && !names(&off, id));
        let working: Vec<&String> = working.map(|(id, _)| *id).collect();
        if !self.staff.is_empty() && !working.iter().any(|id| self.wanted.suits(self.agent, id)) {
            return Err(Reason::StaffAway);
        }
        if peak(&booked) >= self.agent.capacity() {
            return Err(Reason::Taken);
        }
        let mut staff = None;
        if !self.staff.is_empty() {
            let free: Vec<_> = working.into_iter().filter(|id| !names(&booked, id)).collect();
            // Bookings from before this staff list still need someone.
            let listed =
                |hold: &&Hold| hold.place.staff.as_ref().is_some_and(|id| self.agent.staff.contains_key(id));
            let unassigned: Vec<_> = booked.iter().copied().filter(|hold| !listed(hold)).collect();
            let suitable = free.iter().filter(|id| self.wanted.suits(self.agent, id));
            let chosen = suitable.min_by_key(|id| self.wanted.preferred_staff.as_ref() != Some(**id));
            staff = Some((*chosen.filter(|_| free.len() > peak(&unassigned)).ok_or(Reason::Taken)?).clone());
        }
        Ok(Slot {
            start: interval.start,
            end: interval.end,
            staff,
            service: self.wanted.service(self.agent).cloned(),
        })
    }

    /// Each time that a caller could ask for, and what they would get.
    fn slots(&self, now: Timestamp) -> Vec<(Time, Result<Slot, Reason>)> {
        let rules = &self.agent.booking;
        let earliest = now + SignedDuration::from_mins(rules.min_notice_minutes.into());
        let mut grid = self.agent.hours.grid(&self.agent.time_zone, self.date, rules.slot_minutes);
        self.add_gaps(&mut grid);
        let slot = |(time, start)| {
            (time, if start < earliest { Err(Reason::TooSoon) } else { self.fit(start, true) })
        };
        grid.into_iter().map(slot).collect()
    }

    /// Adds the start of each free window that fits the booking and holds none of the times in `grid`.
    fn add_gaps(&self, grid: &mut Vec<(Time, Timestamp)>) {
        let shifts = self.staff.iter().flat_map(|(_, hours)| hours.starts());
        let starts: BTreeSet<_> = shifts.chain(self.holds.iter().map(|hold| hold.place.end)).collect();
        let is_free = |first, last: Timestamp| {
            self.fit_interval(first..last + self.wanted.length(self.agent), true).is_ok()
        };
        for start in starts {
            let wall = self.agent.time_zone.to_datetime(start);
            let Err(at) = grid.binary_search_by_key(&wall.time(), |(time, _)| *time) else { continue };
            let (before, after) =
                (at.checked_sub(1).map(|at| grid[at].1), grid.get(at).map(|(_, after)| *after));
            if wall.date() == self.date
                && is_free(start, start)
                && !before.is_some_and(|before| is_free(before, start))
                && !after.is_some_and(|after| is_free(start, after))
            {
                grid.insert(at, (wall.time(), start));
            }
        }
    }

    /// Fits a caller's booking in, under every rule.
    pub(crate) fn slot(&self, time: Time, now: Timestamp) -> Result<Slot, Reason> {
        if self.date > last_date(self.agent, now) {
            return Err(Reason::TooFarAhead);
        }
        match self.slots(now).into_iter().find(|(slot, _)| *slot == time) {
            Some((_, fitted)) => fitted,
            None => match self.agent.time_zone.to_timestamp(self.date.to_datetime(time)) {
                Ok(start) if self.open.contain(start) => Err(Reason::NotASlot),
                _ => Err(Reason::Closed),
            },
        }
    }

    pub(crate) fn offer(&self, time: Option<Time>, now: Timestamp) -> Availability {
        let too_far = self.date > last_date(self.agent, now);
        let slots = if too_far { Vec::new() } else { self.slots(now) };
        let mut free: Vec<Time> =
            slots.iter().filter(|(_, fitted)| fitted.is_ok()).map(|(time, _)| *time).collect();
        let refused = match time {
            _ if too_far => Some(Reason::TooFarAhead),
            Some(time) if free.contains(&time) => None,
            Some(time) => self.slot(time, now).err(),
            None if free.is_empty() => {
                slots.into_iter().filter_map(|(_, fitted)| fitted.err()).min().or(Some(Reason::Closed))
            }
            None => None,
        };
        let latest = free.last().copied();
        match (time, refused) {
            (Some(time), None) => free.retain(|slot| *slot >= time),
            (Some(time), Some(_)) => free.sort_by_key(|slot| slot.duration_since(time).abs()),
            (None, _) => {}
        }
        free.truncate(MAX_SLOTS);
        free.sort_unstable();
        let latest = latest.filter(|latest| !free.contains(latest));
        let hours = OpenHours::of(self.agent, self.date, &self.holds).text;
        Availability {
            date: self.date,
            time,
            refused,
            slots: free,
            latest,
            next: None,
            search_cut_short: false,
            hours,
        }
    }
}

/// The most of `holds` that run at once. They are in order of their start, and each overlaps the
/// same interval, so their peak falls inside it.
fn peak(holds: &[&Hold]) -> usize {
    let mut ends: Vec<_> = holds.iter().map(|hold| hold.place.end).collect();
    ends.sort_unstable();
    let running =
        |(started, hold): (usize, &&Hold)| started + 1 - ends.partition_point(|end| *end <= hold.place.start);
    holds.iter().enumerate().map(running).max().unwrap_or(0)
}

pub(crate) fn last_date(agent: &Agent, now: Timestamp) -> Date {
    agent.time_zone.to_datetime(now).date().saturating_add(i64::from(agent.booking.max_days_ahead).days())
}
