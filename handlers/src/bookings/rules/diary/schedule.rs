//! Which times are free on one day, from config and the diary.

use std::{collections::BTreeSet, ops::Range};

use jiff::{
    SignedDuration, Timestamp, ToSpan,
    civil::{Date, Time},
};

use super::{
    days::{Diary, Hold, utc_dates},
    open_hours::OpenHours,
    slot::{Slot, SlotQuery},
};
use crate::config::{Agent, Openings};

pub(crate) const MAX_SLOTS: usize = 5;

/// Why a time or a day cannot be booked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    /// The diary can store no more bookings on that day, however free the time is. A caller hears it as taken.
    #[serde(rename = "taken")]
    DayFull,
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
    /// Up to five free times: the nearest to the one asked for, or else spread over the day.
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
    /// By UTC date.
    full_days: Vec<Date>,
}

/// All the time that a booking which starts between these local dates can touch.
pub(crate) fn span(agent: &Agent, first: Date, last: Date) -> Range<Timestamp> {
    let midnight = |date: Date| {
        agent
            .time_zone
            .to_timestamp(date.into())
            .unwrap_or(Timestamp::MAX)
    };
    let buffer = agent.longest_buffer();
    // A booking that frees its place at midnight exactly can begin a gap.
    let before = buffer + SignedDuration::from_mins(1);
    midnight(first)
        .checked_sub(before)
        .unwrap_or(Timestamp::MIN)
        ..midnight(last.saturating_add(2.days()))
            .checked_add(buffer)
            .unwrap_or(Timestamp::MAX)
}

impl<'a> DayPlan<'a> {
    pub(crate) fn new(
        agent: &'a Agent,
        wanted: &'a SlotQuery,
        date: Date,
        diary: &'a Diary<'_>,
    ) -> Self {
        let zone = &agent.time_zone;
        let staff = agent
            .staff()
            .iter()
            .map(|(id, staff)| (id, staff.hours.around(zone, date)))
            .collect();
        let holds = diary.holds(&span(agent, date, date));
        let full_days = diary.full_days(agent, &span(agent, date, date));
        Self {
            agent,
            wanted,
            date,
            open: agent.hours.around(zone, date),
            staff,
            holds,
            full_days,
        }
    }

    /// Leaves out the hold of a booking that is to move, so that it is not in its own way.
    pub(crate) fn without(mut self, hold: &str) -> Self {
        self.holds.retain(|other| other.id != hold);
        self
    }

    /// Fits a booking in at `start`. Capacity and time off hold even where hours are ignored.
    pub(crate) fn fit(&self, start: Timestamp, within_hours: bool) -> Result<Slot, Reason> {
        self.fit_interval(start..start + self.wanted.length(self.agent), within_hours)
    }

    /// When the next booking can have the place of this one.
    fn free_again(&self, hold: &Hold) -> Timestamp {
        let buffer = hold
            .confirmation
            .as_ref()
            .map(|_| self.agent.buffer(hold.place.service.as_ref()));
        hold.place.end + buffer.unwrap_or_default()
    }

    /// The bookings that a new one in `interval` would be beside, counting their buffers and its own.
    fn booked_during(&self, interval: &Range<Timestamp>) -> Vec<&'a Hold> {
        let end = interval.end + self.agent.buffer(self.wanted.service(self.agent));
        let during = |hold: &&Hold| {
            hold.confirmation.is_some()
                && hold.place.start < end
                && interval.start < self.free_again(hold)
        };
        self.holds
            .iter()
            .copied()
            .take_while(|hold| hold.place.start < end)
            .filter(during)
            .collect()
    }

    /// The greatest total `weight` of `holds` at any moment. Each overlaps the same interval, so that
    /// moment falls inside it.
    fn peak(&self, holds: &[&Hold], weight: impl Fn(&Hold) -> u32) -> usize {
        let steps = |hold: &&Hold| {
            [
                (hold.place.start, i64::from(weight(hold))),
                (self.free_again(hold), -i64::from(weight(hold))),
            ]
        };
        let mut steps: Vec<_> = holds.iter().flat_map(steps).collect();
        steps.sort_unstable();
        let totals = steps.iter().scan(0, |total, (_, step)| {
            *total += step;
            Some(*total)
        });
        totals.max().unwrap_or(0) as usize
    }

    /// The seats that stay free for all of `interval`, where the business counts them.
    pub(crate) fn seats_left(&self, interval: &Range<Timestamp>) -> Option<usize> {
        let seats = self.agent.booking().seats? as usize;
        let guests = self.peak(&self.booked_during(interval), |hold| hold.party_size);
        Some(seats.saturating_sub(guests))
    }

    /// How many more bookings the business's capacity allows for all of `interval`.
    pub(crate) fn places_left(&self, interval: &Range<Timestamp>) -> usize {
        let booked = self.peak(&self.booked_during(interval), |_| 1);
        self.agent.capacity().saturating_sub(booked)
    }

    /// Whether the wanted party can sit down for all of `interval`.
    pub(crate) fn has_seats(&self, interval: &Range<Timestamp>) -> bool {
        let party = self.wanted.party_size.unwrap_or(1) as usize;
        self.seats_left(interval).is_none_or(|left| party <= left)
    }

    fn fit_interval(&self, interval: Range<Timestamp>, within_hours: bool) -> Result<Slot, Reason> {
        // The buffer must be over by a calendar's event, as by a booking. It may run into time off.
        let with_buffer =
            interval.start..interval.end + self.agent.buffer(self.wanted.service(self.agent));
        let unbookable = self
            .holds
            .iter()
            .copied()
            .filter(|hold| hold.confirmation.is_none());
        let (busy, mut off): (Vec<_>, Vec<_>) = unbookable
            .filter(|hold| hold.overlaps(&with_buffer))
            .partition(|hold| hold.calendar.is_some());
        off.retain(|hold| hold.overlaps(&interval));
        if within_hours && !self.open.cover(&interval)
            || off.iter().any(|hold| hold.place.staff.is_none())
        {
            return Err(Reason::Closed);
        }
        let names = |holds: &[&Hold], id: &String| {
            holds
                .iter()
                .any(|hold| hold.place.staff.as_ref() == Some(id))
        };
        let working = self
            .staff
            .iter()
            .filter(|(id, hours)| (!within_hours || hours.cover(&interval)) && !names(&off, id));
        let working: Vec<&String> = working.map(|(id, _)| *id).collect();
        if !self.staff.is_empty() && !working.iter().any(|id| self.wanted.suits(self.agent, id)) {
            return Err(Reason::StaffAway);
        }
        if !self.full_days.is_empty()
            && utc_dates(&interval).any(|date| self.full_days.contains(&date))
        {
            return Err(Reason::DayFull);
        }
        let booked = self.booked_during(&interval);
        if self.peak(&booked, |_| 1) >= self.agent.capacity()
            || !self.has_seats(&interval)
            || busy.iter().any(|hold| hold.place.staff.is_none())
        {
            return Err(Reason::Taken);
        }
        let mut staff = None;
        if !self.staff.is_empty() {
            let free: Vec<_> = working
                .into_iter()
                .filter(|id| !names(&booked, id) && !names(&busy, id))
                .collect();
            // Bookings from before this staff list still need someone.
            let listed = |hold: &&Hold| {
                hold.place
                    .staff
                    .as_ref()
                    .is_some_and(|id| self.agent.staff().contains_key(id))
            };
            let unassigned: Vec<_> = booked
                .iter()
                .copied()
                .filter(|hold| !listed(hold))
                .collect();
            let suitable = free.iter().filter(|id| self.wanted.suits(self.agent, id));
            let chosen =
                suitable.min_by_key(|id| self.wanted.preferred_staff.as_ref() != Some(**id));
            let chosen = chosen.ok_or(Reason::Taken)?;
            if free.len() <= self.peak(&unassigned, |_| 1) {
                return Err(Reason::Taken);
            }
            staff = Some((*chosen).clone());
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
        self.slots_from(
            now + SignedDuration::from_mins(self.agent.booking().min_notice_minutes.into()),
        )
    }

    /// The times that a caller could book.
    pub(crate) fn free(&self, now: Timestamp) -> impl Iterator<Item = Time> + use<> {
        self.slots(now)
            .into_iter()
            .filter_map(|(time, fitted)| fitted.ok().map(|_| time))
    }

    pub(crate) fn slots_from(&self, earliest: Timestamp) -> Vec<(Time, Result<Slot, Reason>)> {
        let mut grid = self.agent.hours.grid(
            &self.agent.time_zone,
            self.date,
            self.agent.booking().slot_minutes,
        );
        self.add_gaps(&mut grid);
        let slot = |(time, start)| {
            (
                time,
                if start < earliest {
                    Err(Reason::TooSoon)
                } else {
                    self.fit(start, true)
                },
            )
        };
        grid.into_iter().map(slot).collect()
    }

    /// Adds the start of each free window that fits the booking and holds none of the times in `grid`.
    fn add_gaps(&self, grid: &mut Vec<(Time, Timestamp)>) {
        let shifts = self.staff.iter().flat_map(|(_, hours)| hours.starts());
        let starts: BTreeSet<_> = shifts
            .chain(self.holds.iter().map(|hold| self.free_again(hold)))
            .collect();
        let is_free = |first, last: Timestamp| {
            self.fit_interval(first..last + self.wanted.length(self.agent), true)
                .is_ok()
        };
        for start in starts {
            let wall = self.agent.time_zone.to_datetime(start);
            let Err(at) = grid.binary_search_by_key(&wall.time(), |(time, _)| *time) else {
                continue;
            };
            let before = at.checked_sub(1).map(|at| grid[at].1);
            let after = grid.get(at).map(|(_, after)| *after);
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
            None => match self
                .agent
                .time_zone
                .to_timestamp(self.date.to_datetime(time))
            {
                Ok(start) if self.open.contain(start) => Err(Reason::NotASlot),
                _ => Err(Reason::Closed),
            },
        }
    }

    pub(crate) fn offer(&self, time: Option<Time>, now: Timestamp) -> Availability {
        let too_far = self.date > last_date(self.agent, now);
        let slots = if too_far { Vec::new() } else { self.slots(now) };
        let mut free: Vec<Time> = slots
            .iter()
            .filter(|(_, fitted)| fitted.is_ok())
            .map(|(time, _)| *time)
            .collect();
        let refused = match time {
            _ if too_far => Some(Reason::TooFarAhead),
            Some(time) if free.contains(&time) => None,
            Some(time) => self.slot(time, now).err(),
            None if free.is_empty() => slots
                .into_iter()
                .filter_map(|(_, fitted)| fitted.err())
                .min()
                .or(Some(Reason::Closed)),
            None => None,
        };
        let latest = free.last().copied();
        match (time, refused) {
            (Some(time), None) => free.retain(|slot| *slot >= time),
            (Some(time), Some(_)) => free.sort_by_key(|slot| slot.duration_since(time).abs()),
            (None, _) => free = spread(&free, MAX_SLOTS),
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

/// At most `count` of `times`, evenly spaced from the first to the last.
pub(crate) fn spread<T: Copy>(times: &[T], count: usize) -> Vec<T> {
    let count = count.min(times.len());
    (0..count)
        .map(|at| times[at * (times.len() - 1) / (count - 1).max(1)])
        .collect()
}

pub(crate) fn last_date(agent: &Agent, now: Timestamp) -> Date {
    agent
        .time_zone
        .to_datetime(now)
        .date()
        .saturating_add(i64::from(agent.booking().max_days_ahead).days())
}
