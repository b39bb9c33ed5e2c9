//! The times of one day that can be asked for, and those to offer.

use std::collections::BTreeSet;

use jiff::{
    SignedDuration, Timestamp,
    civil::{Date, Time},
};

use super::{
    open_hours::OpenHours,
    reason::Reason,
    schedule::{DayPlan, last_date},
    slot::{Slot, SlotKind},
    timetable::{sessions_on, windows_on},
};

pub(crate) const MAX_SLOTS: usize = 5;

/// An appointment, a window or a session, on the business's clock.
#[derive(Clone, Copy, Debug)]
pub struct Offered {
    /// When it begins.
    pub time: Time,
    /// When it is over.
    pub until: Time,
    /// For a session.
    pub places_left: Option<u32>,
}

/// The answer to "is this free?", with what to offer if not.
#[derive(Debug)]
#[non_exhaustive]
pub struct Availability {
    /// As asked.
    pub date: Date,
    /// As asked.
    pub time: Option<Time>,
    /// What was asked for.
    pub kind: SlotKind,
    /// Its key in config.
    pub service: Option<String>,
    /// What that time stands for, free or not. `None` where no session starts then, or no window holds it.
    pub asked: Option<Offered>,
    /// `None` where the asked time is free, or any time if none was asked.
    pub refused: Option<Reason>,
    /// Up to five free times: the nearest to the one asked for, or else spread over the day.
    pub slots: Vec<Offered>,
    /// The day's last free time, where `slots` stops short of it.
    pub latest: Option<Time>,
    /// The next day with room, where this one has none. For a class that was refused, the next few.
    pub later: Vec<(Date, Vec<Offered>)>,
    /// The search for those ran out of time.
    pub search_cut_short: bool,
    /// The day's opening hours, less time off. Empty where it is closed all day.
    pub hours: Vec<String>,
}

impl DayPlan<'_> {
    fn clock(&self, instant: Timestamp) -> Time {
        self.agent.time_zone.to_datetime(instant).time()
    }

    pub(super) fn offered(&self, place: &Slot) -> Offered {
        Offered {
            time: self.clock(place.start),
            until: self.clock(place.end),
            places_left: self.free_places(place),
        }
    }

    /// Each time that a caller could ask for, and what they would get.
    fn slots(&self, now: Timestamp) -> Vec<(Time, Result<Slot, Reason>)> {
        self.slots_from(
            now + SignedDuration::from_mins(self.agent.booking().min_notice_minutes.into()),
        )
    }

    /// What a caller could book.
    pub(crate) fn free(&self, now: Timestamp) -> impl Iterator<Item = Slot> + use<> {
        self.slots(now)
            .into_iter()
            .filter_map(|(_, fitted)| fitted.ok())
    }

    pub(crate) fn slots_from(&self, earliest: Timestamp) -> Vec<(Time, Result<Slot, Reason>)> {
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
        self.starts().into_iter().map(slot).collect()
    }

    fn starts(&self) -> Vec<(Time, Timestamp)> {
        let agent = self.agent;
        let service = agent.service(self.wanted.service(agent));
        let fixed = match (self.wanted.kind(agent), service) {
            (SlotKind::Class, Some(class)) => sessions_on(agent, class, self.date),
            (SlotKind::Window, _) => windows_on(agent, self.date),
            _ => {
                let hours = service
                    .and_then(|it| it.hours.as_ref())
                    .unwrap_or(&agent.hours);
                let mut grid =
                    hours.grid(&agent.time_zone, self.date, agent.booking().slot_minutes);
                self.add_gaps(&mut grid);
                return grid;
            }
        };
        fixed
            .into_iter()
            .map(|it| (self.clock(it.start), it.start))
            .collect()
    }

    /// Adds the start of each free gap that fits the booking and holds none of the times in `grid`.
    fn add_gaps(&self, grid: &mut Vec<(Time, Timestamp)>) {
        let shifts = self.staff.iter().flat_map(|(_, hours)| hours.starts());
        let starts: BTreeSet<_> = shifts
            .chain(self.offered.iter().flat_map(|_| self.open.starts()))
            .chain(self.blocked.iter().map(|hold| hold.place.end))
            .chain(self.occupants.iter().map(|it| it.interval.end))
            .collect();
        let is_free = |first, last: Timestamp| {
            let interval = first..last + self.wanted.length(self.agent);
            let place = self
                .wanted
                .place(self.agent, SlotKind::Appointment, interval);
            self.fit_place(place, true).is_ok()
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

    /// What `time` stands for on this day, with nobody chosen yet.
    fn place_at(&self, time: Time) -> Option<Slot> {
        let instant = self
            .agent
            .time_zone
            .to_timestamp(self.date.to_datetime(time))
            .ok()?;
        self.wanted.place_at(self.agent, instant)
    }

    /// The start that someone means who names `time`. Any time within a window picks it.
    fn start_meant(&self, time: Time) -> Time {
        let window = self
            .place_at(time)
            .filter(|place| place.kind == SlotKind::Window);
        window.map_or(time, |window| self.clock(window.start))
    }

    /// Fits a caller's booking in, under every rule.
    pub(crate) fn slot(&self, time: Time, now: Timestamp) -> Result<Slot, Reason> {
        if self.date > last_date(self.agent, now) {
            return Err(Reason::TooFarAhead);
        }
        let start = self.start_meant(time);
        match self.slots(now).into_iter().find(|(slot, _)| *slot == start) {
            Some((_, fitted)) => fitted,
            None => {
                let instant = self
                    .agent
                    .time_zone
                    .to_timestamp(self.date.to_datetime(time));
                Err(instant.map_or(Reason::Closed, |it| self.why_nothing_starts(it)))
            }
        }
    }

    pub(crate) fn offer(&self, time: Option<Time>, now: Timestamp) -> Availability {
        let agent = self.agent;
        let too_far = self.date > last_date(agent, now);
        let slots = if too_far { Vec::new() } else { self.slots(now) };
        let places = slots.iter().filter_map(|(_, fitted)| fitted.as_ref().ok());
        let mut free: Vec<_> = places.map(|place| self.offered(place)).collect();
        let hours = OpenHours::of(agent, self.date, &self.blocked).text;
        let has_own_times = agent
            .service(self.wanted.service(agent))
            .is_some_and(|it| it.own_times().is_some());
        let start = time.map(|time| self.start_meant(time));
        let refused = match time {
            _ if too_far => Some(Reason::TooFarAhead),
            Some(_) if free.iter().any(|it| Some(it.time) == start) => None,
            Some(time) => self.slot(time, now).err(),
            None if !free.is_empty() => None,
            None if slots.is_empty() && has_own_times && !hours.is_empty() => {
                Some(Reason::NotOffered)
            }
            None => slots
                .into_iter()
                .filter_map(|(_, fitted)| fitted.err())
                .min()
                .or(Some(Reason::Closed)),
        };
        let latest = free.last().map(|it| it.time);
        match (start, refused) {
            (Some(start), None) => free.retain(|slot| slot.time >= start),
            (Some(start), Some(_)) => {
                free.sort_by_key(|slot| slot.time.duration_since(start).abs())
            }
            (None, _) => free = spread(&free, MAX_SLOTS),
        }
        free.truncate(MAX_SLOTS);
        free.sort_unstable_by_key(|slot| slot.time);
        Availability {
            date: self.date,
            time,
            kind: self.wanted.kind(agent),
            service: self.wanted.service(agent).cloned(),
            asked: time
                .and_then(|time| self.place_at(time))
                .map(|place| self.offered(&place)),
            refused,
            latest: latest.filter(|latest| free.iter().all(|slot| slot.time != *latest)),
            slots: free,
            later: Vec::new(),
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
