//! Which times are free, from config and the diary.

use std::ops::Range;

use jiff::{
    SignedDuration, Timestamp, ToSpan,
    civil::{Date, Time},
};
use orbit_hooks_agent_config::{Agent, Openings};

use crate::{
    Business, Error, Place,
    diary::{Diary, Hold},
    names,
};

const MAX_SLOTS: usize = 5;
/// How many open days one read of the diary covers, when looking for the next with room. A business
/// with more capacity has larger days and is less often full, so this is divided by it.
const LOOKAHEAD_DAYS: usize = 14;

/// What a booking is for and who with, by their keys in config.
#[derive(Clone, Debug, Default)]
pub struct Wanted {
    pub(crate) staff: Option<String>,
    pub(crate) service: Option<String>,
    /// They said that any member of staff will do.
    pub(crate) anyone: bool,
    /// Overrides the service's or the slot's length.
    pub(crate) length: Option<SignedDuration>,
    /// Gets the booking if free, where any member of staff will do.
    pub(crate) preferred_staff: Option<String>,
}

impl Wanted {
    /// Reads staff and service as a caller named them. The error lists the choices.
    pub fn named(agent: &Agent, staff: Option<&str>, service: Option<&str>) -> Result<Self, String> {
        let anyone =
            |said: &str| ["any", "anyone", "no preference"].contains(&said.trim().to_lowercase().as_str());
        let pick = |what: &str, said: Option<&str>, choices: Vec<(&str, &str)>| {
            let Some(said) = said.filter(|said| !choices.is_empty() && !anyone(said)) else {
                return Ok(None);
            };
            names::pick(said, &choices).map(|id| Some(id.to_owned())).ok_or_else(|| {
                let names: Vec<_> = choices.iter().map(|(_, name)| *name).collect();
                format!("{what} must be one of: {}.", names.join(", "))
            })
        };
        let all_staff = agent.staff.iter().map(|(id, staff)| (id.as_str(), staff.name.as_str()));
        let services = agent.services.iter().map(|(id, service)| (id.as_str(), service.name.as_str()));
        let wanted = Self {
            staff: pick("staff", staff, all_staff.collect())?,
            service: pick("service", service, services.collect())?,
            anyone: staff.is_some_and(anyone),
            ..Self::default()
        };
        match (&wanted.staff, &wanted.service) {
            (Some(staff), Some(service)) if !wanted.suits(agent, staff) => {
                let others: Vec<_> =
                    agent.services[service].staff.iter().map(|id| agent.staff_name(id)).collect();
                let (staff, service) = (agent.staff_name(staff), agent.service_name(service));
                Err(format!("{staff} does not offer {service}. It is offered by: {}.", others.join(", ")))
            }
            _ => Ok(wanted),
        }
    }

    pub fn lasting(self, minutes: Option<u32>) -> Self {
        Self { length: minutes.map(|minutes| SignedDuration::from_mins(minutes.into())), ..self }
    }

    /// A business with one service books that one.
    fn service<'a>(&'a self, agent: &'a Agent) -> Option<&'a String> {
        self.service.as_ref().or_else(|| agent.services.keys().next().filter(|_| agent.services.len() == 1))
    }

    /// Whether `place` has all that was asked for.
    pub(crate) fn is_met_by(&self, place: &Place) -> bool {
        (self.staff.is_none() || self.staff == place.staff)
            && (self.service.is_none() || self.service == place.service)
            && self.length.is_none_or(|length| length == place.end.duration_since(place.start))
    }

    pub(crate) fn suits(&self, agent: &Agent, staff: &String) -> bool {
        let service = self.service(agent).and_then(|id| agent.services.get(id));
        self.staff.as_ref().is_none_or(|wanted| wanted == staff)
            && service.is_none_or(|service| service.staff.is_empty() || service.staff.contains(staff))
    }

    fn length(&self, agent: &Agent) -> SignedDuration {
        let service = self.service(agent).and_then(|id| agent.services.get(id));
        let minutes = service.map_or(agent.booking.slot_minutes, |service| service.minutes);
        self.length.unwrap_or(SignedDuration::from_mins(minutes.into()))
    }
}

/// Why a time or a day cannot be booked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    Taken,
    /// The time has passed, or is inside the minimum notice.
    TooSoon,
    StaffAway,
    /// Open then, but appointments do not start at that minute.
    NotASlot,
    Closed,
    TooFarAhead,
}

/// The answer to "is this free?", with what to offer if not.
#[derive(Debug)]
pub struct Offer {
    pub date: Date,
    pub time: Option<Time>,
    /// `None` where the asked time is free, or any time if none was asked.
    pub refused: Option<Reason>,
    pub slots: Vec<Time>,
    /// The day's last free time, where `slots` stops short of it.
    pub latest: Option<Time>,
    /// The next day with room, where this one has none.
    pub next: Option<(Date, Vec<Time>)>,
}

/// One local day's hours and holds, for one kind of booking.
pub(crate) struct DayPlan<'a> {
    agent: &'a Agent,
    wanted: &'a Wanted,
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
    pub(crate) fn new(agent: &'a Agent, wanted: &'a Wanted, date: Date, diary: &'a Diary<'_>) -> Self {
        let zone = &agent.time_zone;
        let staff = agent.staff.iter().map(|(id, staff)| (id, staff.hours.around(zone, date))).collect();
        let holds = diary.holds(&span(agent, date, date));
        Self { agent, wanted, date, open: agent.hours.around(zone, date), staff, holds }
    }

    /// Fits a booking in at `start`. Capacity and time off hold even where hours are ignored.
    pub(crate) fn fit(&self, start: Timestamp, within_hours: bool) -> Result<Place, Reason> {
        let interval = start..start + self.wanted.length(self.agent);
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
        Ok(Place { start, end: interval.end, staff, service: self.wanted.service(self.agent).cloned() })
    }

    /// Each time that a caller could ask for, and what they would get.
    fn slots(&self, now: Timestamp) -> Vec<(Time, Result<Place, Reason>)> {
        let rules = &self.agent.booking;
        let earliest = now + SignedDuration::from_mins(rules.min_notice_minutes.into());
        let grid = self.agent.hours.grid(&self.agent.time_zone, self.date, rules.slot_minutes);
        let slot = |(time, start)| {
            (time, if start < earliest { Err(Reason::TooSoon) } else { self.fit(start, true) })
        };
        grid.into_iter().map(slot).collect()
    }

    /// Fits a caller's booking in, under every rule.
    pub(crate) fn slot(&self, time: Time, now: Timestamp) -> Result<Place, Reason> {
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

    fn offer(&self, time: Option<Time>, now: Timestamp) -> Offer {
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
        Offer { date: self.date, time, refused, slots: free, latest, next: None }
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

fn last_date(agent: &Agent, now: Timestamp) -> Date {
    agent.time_zone.to_datetime(now).date().saturating_add(i64::from(agent.booking.max_days_ahead).days())
}

/// The diary from an asked date through the open days after it.
pub(crate) struct Lookahead<'a> {
    pub(crate) diary: Diary<'a>,
    last: Date,
}

impl Business {
    pub(crate) async fn lookahead<'a>(
        &'a self,
        agent: &'a Agent,
        date: Date,
    ) -> Result<Lookahead<'a>, Error> {
        let now = self.clock.business();
        let notice = now + SignedDuration::from_mins(agent.booking.min_notice_minutes.into());
        let (from, limit) = (date.max(agent.time_zone.to_datetime(notice).date()), last_date(agent, now));
        let open = from
            .series(1.day())
            .take_while(|day| *day <= limit)
            .filter(|day| !agent.hours.on(*day).is_empty());
        let last = open.take((LOOKAHEAD_DAYS / agent.capacity()).max(2)).last().unwrap_or(date);
        Ok(Lookahead { diary: self.diary(&agent.id, &span(agent, date, last)).await?, last })
    }

    pub async fn availability(
        &self,
        agent: &Agent,
        date: Date,
        time: Option<Time>,
        wanted: &Wanted,
    ) -> Result<Offer, Error> {
        self.offer(agent, self.lookahead(agent, date).await?, (date, time), wanted).await
    }

    pub(crate) async fn offer<'a>(
        &'a self,
        agent: &'a Agent,
        mut ahead: Lookahead<'a>,
        (date, time): (Date, Option<Time>),
        wanted: &Wanted,
    ) -> Result<Offer, Error> {
        let now = self.clock.business();
        let mut offer = DayPlan::new(agent, wanted, date, &ahead.diary).offer(time, now);
        if !offer.slots.is_empty() {
            return Ok(offer);
        }
        let limit = last_date(agent, now);
        for day in date.series(1.day()).skip(1).take_while(|day| *day <= limit) {
            if day > ahead.last {
                // Weeks without room are rare, so one more read covers all that is left.
                ahead =
                    Lookahead { diary: self.diary(&agent.id, &span(agent, day, limit)).await?, last: limit };
            }
            let slots = DayPlan::new(agent, wanted, day, &ahead.diary).offer(time, now).slots;
            if !slots.is_empty() {
                offer.next = Some((day, slots));
                break;
            }
        }
        Ok(offer)
    }
}
