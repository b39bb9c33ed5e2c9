//! What each minute of a day is taken up with, for one member of staff or for the whole business.

use std::{collections::BTreeSet, ops::Range};

use jiff::{SignedDuration, Timestamp, ToSpan, civil::Date};

use crate::{
    bookings::rules::diary::{
        days::{Diary, Hold},
        reason::Reason,
        schedule::DayPlan,
        slot::SlotQuery,
    },
    config::{Agent, Hours, Openings},
};

/// Why a stretch of time cannot be booked, or that it can.
#[derive(Clone, PartialEq)]
pub(crate) enum Use {
    /// A booking can start at its start. If only some services fit, this is one of them.
    Free {
        service: Option<String>,
        left: Option<usize>,
    },
    Booked,
    /// By a booking that is shown under the day before.
    BookedSinceYesterday,
    Buffer,
    TimeOff,
    BusyInCalendar,
    Closed,
    /// Between two stretches of hours on the same day.
    Break,
    DayOff,
    /// Before a member of staff's first hour, or after their last.
    NotWorking,
    Past,
    /// The business has no seat or place left.
    Full,
    /// Nothing takes it up, but even the shortest booking would run into something.
    TooShort,
}

pub(crate) struct Stretch {
    pub(crate) interval: Range<Timestamp>,
    pub(crate) taken_by: Use,
}

/// The part of a day that is shown.
pub(crate) struct ShownDay<'a> {
    pub(crate) agent: &'a Agent,
    /// It covers the date and the one after.
    pub(crate) diary: &'a Diary<'a>,
    pub(crate) date: Date,
    pub(crate) interval: Range<Timestamp>,
    /// A booking that starts before this belongs to the day before.
    pub(crate) day_begins: Timestamp,
    pub(crate) now: Timestamp,
}

/// Hours, as they bear on one date.
struct Shifts {
    around: Openings,
    own: Vec<Range<Timestamp>>,
}

impl Shifts {
    fn is_break(&self, at: Timestamp) -> bool {
        self.own.iter().any(|it| it.end <= at) && self.own.iter().any(|it| at < it.start)
    }
}

impl ShownDay<'_> {
    /// Stretches that cover the interval without a gap. With no `staff`, it is the whole business's column.
    pub(crate) fn column(&self, staff: Option<&String>) -> Vec<Stretch> {
        let agent = self.agent;
        let shifts = |hours: &Hours| Shifts {
            around: hours.around(&agent.time_zone, self.date),
            own: hours.stretches(&agent.time_zone, self.date),
        };
        let open = shifts(&agent.hours);
        let working = staff
            .and_then(|key| agent.staff().get(key))
            .map(|it| shifts(&it.hours));
        // Where bookings stand side by side, one of them takes up no time by itself.
        let is_one_at_a_time = staff.is_some() || agent.capacity() == 1;
        let mut holds = self
            .diary
            .holds(&(self.interval.start - agent.longest_buffer()..self.interval.end));
        holds.retain(|hold| match hold.confirmation {
            Some(_) => is_one_at_a_time && (staff.is_none() || hold.place.staff.as_ref() == staff),
            None => hold.place.staff.is_none() || hold.place.staff.as_ref() == staff,
        });

        let queries = self.queries(staff);
        let plans: Vec<_> = queries
            .iter()
            .map(|it| DayPlan::new(agent, it, self.date, self.diary))
            .collect();
        let edges = self.edges(&holds, [&open].into_iter().chain(&working));
        let mut column: Vec<Stretch> = Vec::new();
        for pair in edges.windows(2) {
            let interval = pair[0]..pair[1];
            let taken_by = self
                .obstacle(interval.start, &holds, &open, working.as_ref())
                .or((interval.end <= self.now).then_some(Use::Past))
                .unwrap_or_else(|| self.offer(&interval, &queries, &plans, is_one_at_a_time));
            let is_a_slot =
                matches!(taken_by, Use::Free { .. }) || taken_by == Use::Full && !is_one_at_a_time;
            match column.last_mut() {
                Some(last) if last.taken_by == taken_by && !is_a_slot => {
                    last.interval.end = interval.end
                }
                _ => column.push(Stretch { interval, taken_by }),
            }
        }
        column
    }

    /// Every moment at which the answer may change, in order.
    fn edges<'a>(
        &self,
        holds: &[&Hold],
        hours: impl Iterator<Item = &'a Shifts>,
    ) -> Vec<Timestamp> {
        let agent = self.agent;
        let mut edges = BTreeSet::from([self.interval.start, self.interval.end]);
        for date in [self.date, self.date.saturating_add(1.day())] {
            let grid = agent
                .hours
                .grid(&agent.time_zone, date, agent.booking().slot_minutes);
            edges.extend(grid.into_iter().map(|(_, start)| start));
        }
        for stretch in hours.flat_map(|shifts| shifts.around.stretches()) {
            edges.extend([stretch.start, stretch.end]);
        }
        for hold in holds {
            edges.extend([hold.place.start, hold.place.end, self.free_again(hold)]);
        }
        edges
            .range(self.interval.start..=self.interval.end)
            .copied()
            .collect()
    }

    fn free_again(&self, hold: &Hold) -> Timestamp {
        match hold.confirmation {
            Some(_) => hold.place.end + self.agent.buffer(hold.place.service.as_ref()),
            None => hold.place.end,
        }
    }

    fn obstacle(
        &self,
        at: Timestamp,
        holds: &[&Hold],
        open: &Shifts,
        working: Option<&Shifts>,
    ) -> Option<Use> {
        let during: Vec<_> = holds
            .iter()
            .filter(|hold| hold.place.interval().contains(&at))
            .collect();
        if let Some(booked) = during.iter().find(|hold| hold.confirmation.is_some()) {
            let is_yesterdays = booked.place.start < self.day_begins;
            return Some(if is_yesterdays {
                Use::BookedSinceYesterday
            } else {
                Use::Booked
            });
        }
        if during.iter().any(|hold| hold.is_time_off()) {
            return Some(Use::TimeOff);
        }
        if working.is_some_and(|it| it.own.is_empty() && !it.around.contain(at))
            && !open.own.is_empty()
        {
            return Some(Use::DayOff);
        }
        if !open.around.contain(at) {
            return Some(if open.is_break(at) {
                Use::Break
            } else {
                Use::Closed
            });
        }
        if let Some(working) = working.filter(|it| !it.around.contain(at)) {
            return Some(if working.is_break(at) {
                Use::Break
            } else {
                Use::NotWorking
            });
        }
        if !during.is_empty() {
            return Some(Use::BusyInCalendar);
        }
        let is_buffer = |hold: &&Hold| (hold.place.end..self.free_again(hold)).contains(&at);
        holds.iter().any(is_buffer).then_some(Use::Buffer)
    }

    /// A booking with no service, and then one for each service.
    fn queries(&self, staff: Option<&String>) -> Vec<SlotQuery> {
        let services = self.agent.services().keys().cloned().map(Some);
        let query = |service| SlotQuery {
            staff: staff.cloned(),
            service,
            ..SlotQuery::default()
        };
        [None].into_iter().chain(services).map(query).collect()
    }

    fn offer(
        &self,
        interval: &Range<Timestamp>,
        queries: &[SlotQuery],
        plans: &[DayPlan<'_>],
        is_one_at_a_time: bool,
    ) -> Use {
        let mut reasons = Vec::new();
        for (wanted, plan) in queries.iter().zip(plans) {
            match plan.fit(interval.start, true) {
                Ok(place) if place.end > self.now => {
                    let booked = place.interval();
                    let places = (!is_one_at_a_time).then(|| plan.places_left(&booked));
                    return Use::Free {
                        service: wanted.service.clone(),
                        left: plan.seats_left(&booked).or(places),
                    };
                }
                Ok(_) => reasons.push(Reason::TooSoon),
                Err(reason) => reasons.push(reason),
            }
        }
        let instant = interval.start..interval.start + SignedDuration::from_secs(1);
        let mut others = self.diary.holds(&instant);
        others.retain(|hold| hold.confirmation.is_some());
        let has_no_room =
            |plan: &DayPlan<'_>| plan.places_left(&instant) == 0 || !plan.has_seats(&instant);
        let is_full = !others.is_empty() && plans.iter().all(has_no_room);
        let is_taken = !is_one_at_a_time && reasons.contains(&Reason::Taken);
        if reasons.contains(&Reason::TooSoon) {
            Use::Past
        } else if is_full || is_taken || reasons.contains(&Reason::DayFull) {
            Use::Full
        } else {
            Use::TooShort
        }
    }
}
