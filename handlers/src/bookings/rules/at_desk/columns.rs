//! What each minute of a day is taken up with, for one member of staff or for the whole business.

use std::{collections::BTreeSet, ops::Range};

use jiff::{SignedDuration, Timestamp, ToSpan, civil::Date};

use crate::{
    bookings::rules::diary::{
        days::{Diary, Hold},
        occupants::{Occupant, occupants},
        reason::Reason,
        schedule::DayPlan,
        slot::{Blocks, SlotKind, SlotQuery},
        timetable::windows_on,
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
    /// A window that can take `left` more jobs, beside any that it has.
    FreeWindow {
        service: Option<String>,
        left: usize,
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
    /// It is between windows, or the business has only classes.
    NothingOffered,
}

#[derive(Clone)]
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

/// Whether `hold` takes time away from the whole business, or from `own`.
fn bears_on(hold: &Hold, own: Option<Blocks<'_>>) -> bool {
    hold.confirmation.is_none()
        && [Some(Blocks::Business), own].contains(&Some(hold.place.blocks()))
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
        let span = self.interval.start - agent.longest_buffer()..self.interval.end;
        let mut holds = self.diary.holds(&span);
        let mut booked = occupants(agent, &holds, &span);
        booked.retain(|it| is_one_at_a_time && staff.is_none_or(|key| it.people.contains(key)));
        holds.retain(|hold| bears_on(hold, staff.map(Blocks::Staff)));
        let queries = self.queries(staff);
        let plans: Vec<_> = queries
            .iter()
            .map(|it| DayPlan::new(agent, it, self.date, self.diary))
            .collect();
        let edges = self.edges(&holds, &booked, [&open].into_iter().chain(&working));
        let free_windows = self.free_windows(&queries, &plans);
        let mut column: Vec<Stretch> = Vec::new();
        for pair in edges.windows(2) {
            let interval = pair[0]..pair[1];
            if let Some(window) = free_windows
                .iter()
                .find(|it| it.interval.contains(&interval.start))
            {
                column.extend((window.interval.start == interval.start).then(|| window.clone()));
                continue;
            }
            let taken_by = self
                .obstacle(interval.start, &holds, &booked, &open, working.as_ref())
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

    /// The time off that takes the resource `key` away.
    pub(crate) fn time_off_of(&self, key: &String) -> Vec<Stretch> {
        let mut holds = self.diary.holds(&self.interval);
        holds.retain(|hold| hold.is_time_off() && bears_on(hold, Some(Blocks::Resource(key))));
        let stretch = |hold: &Hold| Stretch {
            interval: hold.place.start.max(self.interval.start)
                ..hold.place.end.min(self.interval.end),
            taken_by: Use::TimeOff,
        };
        holds.into_iter().map(stretch).collect()
    }

    fn free_windows(&self, queries: &[SlotQuery], plans: &[DayPlan<'_>]) -> Vec<Stretch> {
        let free = |window: Range<Timestamp>| {
            let taken_by = queries.iter().zip(plans).find_map(|(wanted, plan)| {
                let place = plan
                    .fit(window.start, true)
                    .ok()
                    .filter(|it| it.end > self.now)?;
                Some(Use::FreeWindow {
                    service: wanted.service.clone(),
                    left: plan.jobs_left(&place)?,
                })
            })?;
            Some(Stretch {
                interval: window,
                taken_by,
            })
        };
        windows_on(self.agent, self.date)
            .into_iter()
            .filter_map(free)
            .collect()
    }

    /// Every moment at which the answer may change, in order.
    fn edges<'a>(
        &self,
        holds: &[&Hold],
        booked: &[Occupant<'_>],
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
        for taken in holds
            .iter()
            .map(|hold| hold.place.interval())
            .chain(windows_on(agent, self.date))
        {
            edges.extend([taken.start, taken.end]);
        }
        for it in booked {
            edges.extend([it.interval.start, it.end, it.interval.end]);
        }
        edges
            .range(self.interval.start..=self.interval.end)
            .copied()
            .collect()
    }

    fn obstacle(
        &self,
        at: Timestamp,
        holds: &[&Hold],
        booked: &[Occupant<'_>],
        open: &Shifts,
        working: Option<&Shifts>,
    ) -> Option<Use> {
        let during: Vec<_> = holds
            .iter()
            .filter(|hold| hold.place.interval().contains(&at))
            .collect();
        if let Some(booked) = booked
            .iter()
            .find(|it| (it.interval.start..it.end).contains(&at))
        {
            let is_yesterdays = booked.interval.start < self.day_begins;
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
        booked
            .iter()
            .any(|it| it.interval.contains(&at))
            .then_some(Use::Buffer)
    }

    /// A booking with no service, and then one for each service. A class is booked on its register.
    fn queries(&self, staff: Option<&String>) -> Vec<SlotQuery> {
        let services = self.agent.services().keys().cloned().map(Some);
        let query = |service| SlotQuery {
            staff: staff.cloned(),
            service,
            ..SlotQuery::default()
        };
        let has_only_classes =
            self.agent.has_classes() && self.agent.classes().count() == self.agent.services().len();
        let all = [None].into_iter().chain(services).map(query);
        all.filter(|it| !has_only_classes && it.kind(self.agent) != SlotKind::Class)
            .collect()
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
                    let places = (!is_one_at_a_time).then(|| plan.capacity_left(&booked));
                    return Use::Free {
                        service: wanted.service.clone(),
                        left: plan.seats_left(&booked).or(places),
                    };
                }
                Ok(_) => reasons.push(Reason::TooSoon),
                Err(reason) => reasons.push(reason),
            }
        }
        if reasons.iter().all(|reason| *reason == Reason::NotASlot) {
            return Use::NothingOffered;
        }
        let instant = interval.start..interval.start + SignedDuration::from_secs(1);
        let mut others = self.diary.holds(&instant);
        others.retain(|hold| hold.confirmation.is_some());
        let has_no_room =
            |plan: &DayPlan<'_>| plan.capacity_left(&instant) == 0 || !plan.has_seats(&instant);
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
