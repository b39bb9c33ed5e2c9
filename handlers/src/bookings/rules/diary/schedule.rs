//! Whether a booking fits, from config and the diary. Every kind of booking goes through the same steps.

use std::ops::Range;

use jiff::{SignedDuration, Timestamp, ToSpan, civil::Date};

use super::{
    days::{Diary, Hold, utc_dates},
    occupants::{Occupant, occupants, peak, room_beside, spare},
    reason::Reason,
    slot::{Blocks, Slot, SlotKind, SlotQuery},
};
use crate::config::{Agent, Openings};

/// One local day's hours and holds, for one kind of booking.
pub(crate) struct DayPlan<'a> {
    pub(super) agent: &'a Agent,
    pub(super) wanted: &'a SlotQuery,
    pub(super) date: Date,
    pub(super) open: Openings,
    /// The wanted service's own hours.
    pub(super) offered: Option<Openings>,
    pub(super) staff: Vec<(&'a String, Openings)>,
    /// Time off, busy time and cancelled sessions.
    pub(super) blocked: Vec<&'a Hold>,
    pub(super) occupants: Vec<Occupant<'a>>,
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

fn takes_away(holds: &[&Hold], what: Blocks<'_>) -> bool {
    holds.iter().any(|hold| hold.place.blocks() == what)
}

impl<'a> DayPlan<'a> {
    pub(crate) fn new(
        agent: &'a Agent,
        wanted: &'a SlotQuery,
        date: Date,
        diary: &'a Diary<'_>,
    ) -> Self {
        Self::without(agent, wanted, date, diary, None)
    }

    /// Leaves out the hold of a booking that is to move, so that it is not in its own way.
    pub(crate) fn without(
        agent: &'a Agent,
        wanted: &'a SlotQuery,
        date: Date,
        diary: &'a Diary<'_>,
        moving: Option<&String>,
    ) -> Self {
        let zone = &agent.time_zone;
        let span = span(agent, date, date);
        let mut holds = diary.holds(&span);
        holds.retain(|hold| Some(&hold.id) != moving);
        let occupants = occupants(agent, &holds, &span);
        holds.retain(|hold| hold.confirmation.is_none());
        let own_hours = agent
            .service(wanted.service(agent))
            .and_then(|it| it.hours.as_ref());
        Self {
            agent,
            wanted,
            date,
            open: agent.hours.around(zone, date),
            offered: own_hours.map(|hours| hours.around(zone, date)),
            staff: agent
                .staff()
                .iter()
                .map(|(id, staff)| (id, staff.hours.around(zone, date)))
                .collect(),
            blocked: holds,
            occupants,
            full_days: diary.full_days(agent, &span),
        }
    }

    /// Fits a booking in for someone who names `instant`. Limits and time off hold even where hours are ignored.
    pub(crate) fn fit(&self, instant: Timestamp, within_hours: bool) -> Result<Slot, Reason> {
        let place = match self.wanted.place_at(self.agent, instant) {
            Some(place) => place,
            // A call-out outside every window is for an exact time.
            None if !within_hours && self.wanted.kind(self.agent) == SlotKind::Window => {
                let interval = instant..instant + self.wanted.length(self.agent);
                self.wanted
                    .place(self.agent, SlotKind::Appointment, interval)
            }
            None => return Err(self.why_nothing_starts(instant)),
        };
        self.fit_place(place, within_hours)
    }

    pub(super) fn why_nothing_starts(&self, instant: Timestamp) -> Reason {
        let is_offered = self.offered.as_ref().is_none_or(|it| it.contain(instant));
        match self.wanted.kind(self.agent) {
            _ if !self.open.contain(instant) => Reason::Closed,
            SlotKind::Class => Reason::NotOffered,
            _ if !is_offered => Reason::NotOffered,
            _ => Reason::NotASlot,
        }
    }

    /// Gives `place` a member of staff, if all that it needs is free.
    pub(super) fn fit_place(&self, place: Slot, within_hours: bool) -> Result<Slot, Reason> {
        let agent = self.agent;
        let interval = place.interval();
        // The buffer must be over by a calendar's event, as by a booking. It may run into time off.
        let with_buffer = place.start..place.free_again(agent);
        let blocked = self
            .blocked
            .iter()
            .copied()
            .filter(|hold| hold.overlaps(&with_buffer));
        let (busy, mut off): (Vec<_>, Vec<_>) = blocked.partition(|hold| hold.calendar.is_some());
        off.retain(|hold| hold.overlaps(&interval));

        self.check_open(&place, &off, within_hours)?;
        let mut working = self.working(&place, &off, within_hours)?;
        if !self.full_days.is_empty()
            && utc_dates(&interval).any(|date| self.full_days.contains(&date))
        {
            return Err(Reason::DayFull);
        }
        if self
            .free_places(&place)
            .is_some_and(|left| left < self.party())
        {
            return Err(Reason::Full);
        }
        let mut others = self.during(&with_buffer);
        others.retain(|other| !other.is_session_of(&place));
        let is_short = |key: &&String| {
            takes_away(&off, Blocks::Resource(key)) || spare(agent, key, &others) == 0
        };
        if let Some(key) = agent.needs(place.service.as_ref()).iter().find(is_short) {
            return Err(Reason::short(agent, key));
        }
        if !self.business_has_room(&place, &others) || takes_away(&busy, Blocks::Business) {
            return Err(Reason::Taken);
        }
        if self.staff.is_empty() {
            return Ok(place);
        }
        working.retain(|id| !takes_away(&busy, Blocks::Staff(id)));
        let staff = self
            .choose_staff(&place, &working, &others)
            .ok_or(Reason::Taken)?;
        Ok(Slot {
            staff: Some(staff.clone()),
            ..place
        })
    }

    fn check_open(&self, place: &Slot, off: &[&Hold], within_hours: bool) -> Result<(), Reason> {
        let interval = place.interval();
        if within_hours && !self.open.cover(&interval) || takes_away(off, Blocks::Business) {
            Err(Reason::Closed)
        } else if off
            .iter()
            .any(|hold| hold.is_cancelled_session() && hold.place.is_same_session(place))
        {
            Err(Reason::SessionCancelled)
        } else if within_hours && self.offered.as_ref().is_some_and(|it| !it.cover(&interval)) {
            Err(Reason::NotOffered)
        } else {
            Ok(())
        }
    }

    /// A class's teachers, who must all be free. Any other booking has none.
    fn teachers(&self, place: &Slot) -> &'a [String] {
        self.agent
            .class(place.service.as_ref())
            .map_or(&[], |class| &class.staff)
    }

    /// Everyone who is at work for all of `place`, provided that they are enough to take it.
    fn working(
        &self,
        place: &Slot,
        off: &[&Hold],
        within_hours: bool,
    ) -> Result<Vec<&'a String>, Reason> {
        let works = |(id, hours): &&(&String, Openings)| {
            (!within_hours || hours.cover(&place.interval())) && !takes_away(off, Blocks::Staff(id))
        };
        let working: Vec<_> = self.staff.iter().filter(works).map(|(id, _)| *id).collect();
        let are_enough = working.iter().any(|id| self.wanted.suits(self.agent, id))
            && self.teachers(place).iter().all(|id| working.contains(&id));
        if are_enough || self.staff.is_empty() {
            Ok(working)
        } else {
            Err(Reason::StaffAway)
        }
    }

    fn business_has_room(&self, place: &Slot, others: &[&Occupant<'_>]) -> bool {
        let has_room = match place.kind {
            SlotKind::Appointment => peak(others, |_| 1) < self.agent.capacity(),
            SlotKind::Window => {
                !self.staff.is_empty()
                    || room_beside(self.agent, place.kind, others.iter().copied()) > 0
            }
            SlotKind::Class => true,
        };
        has_room && self.has_seats(&place.interval())
    }

    /// The one that the booking has had, or else the one with most room, or else the first.
    fn choose_staff(
        &self,
        place: &Slot,
        available: &[&'a String],
        others: &[&Occupant<'_>],
    ) -> Option<&'a String> {
        let agent = self.agent;
        let with_room = |&id: &&'a String| {
            let theirs = others
                .iter()
                .copied()
                .filter(|other| other.people.contains(id));
            Some((id, room_beside(agent, place.kind, theirs))).filter(|(_, room)| *room > 0)
        };
        let free: Vec<_> = available.iter().filter_map(with_room).collect();
        let is_free = |teacher: &String| free.iter().any(|(id, _)| *id == teacher);
        // Bookings from before this staff list still need someone.
        let is_unassigned =
            |other: &Occupant<'_>| !other.people.iter().any(|id| agent.staff().contains_key(id));
        let owed = match place.kind {
            SlotKind::Window => others.iter().filter(|other| is_unassigned(other)).count(),
            SlotKind::Appointment | SlotKind::Class => {
                peak(others, |other| is_unassigned(other).into())
            }
        };
        if free.iter().map(|(_, room)| room).sum::<usize>() <= owed
            || !self.teachers(place).iter().all(is_free)
        {
            return None;
        }
        let preferred = self
            .wanted
            .preferred_staff
            .as_ref()
            .or(self.teachers(place).first());
        let suitable = free.iter().filter(|(id, _)| self.wanted.suits(agent, id));
        suitable
            .min_by_key(|(id, room)| (preferred != Some(*id), std::cmp::Reverse(*room)))
            .map(|(id, _)| *id)
    }

    fn party(&self) -> u32 {
        self.wanted.party_size.unwrap_or(1)
    }

    fn during(&self, interval: &Range<Timestamp>) -> Vec<&Occupant<'a>> {
        let begun = self
            .occupants
            .iter()
            .take_while(|it| it.interval.start < interval.end);
        begun.filter(|it| it.overlaps(interval)).collect()
    }

    /// What a new booking in `interval` would be beside, counting their buffers and its own.
    fn beside(&self, interval: &Range<Timestamp>) -> Vec<&Occupant<'a>> {
        self.during(
            &(interval.start..interval.end + self.agent.buffer(self.wanted.service(self.agent))),
        )
    }

    /// The seats that stay free for all of `interval`, where the business counts them.
    pub(crate) fn seats_left(&self, interval: &Range<Timestamp>) -> Option<usize> {
        let seats = self.agent.booking().seats? as usize;
        Some(seats.saturating_sub(peak(&self.beside(interval), |it| it.guests)))
    }

    /// How many more appointments the business's capacity allows for all of `interval`.
    pub(crate) fn capacity_left(&self, interval: &Range<Timestamp>) -> usize {
        self.agent
            .capacity()
            .saturating_sub(peak(&self.beside(interval), |_| 1))
    }

    /// Whether the wanted party can sit down for all of `interval`.
    pub(crate) fn has_seats(&self, interval: &Range<Timestamp>) -> bool {
        self.seats_left(interval)
            .is_none_or(|left| self.party() as usize <= left)
    }

    /// The places that nobody has taken in the session at `place`. `None` for any other kind of booking.
    pub(crate) fn free_places(&self, place: &Slot) -> Option<u32> {
        let session = self.occupants.iter().find(|it| it.is_session_of(place));
        if place.kind != SlotKind::Class && session.is_none() {
            return None;
        }
        let places = self
            .agent
            .class(place.service.as_ref())
            .and_then(|class| class.places);
        Some(
            places
                .unwrap_or(0)
                .saturating_sub(session.map_or(0, |it| it.guests)),
        )
    }

    /// How many more jobs the wanted staff can take in the window at `place`, if it is one.
    pub(crate) fn jobs_left(&self, place: &Slot) -> Option<usize> {
        let others = self.during(&place.interval());
        let theirs = others
            .iter()
            .copied()
            .filter(|it| place.staff.as_ref().is_none_or(|id| it.people.contains(id)));
        (place.kind == SlotKind::Window).then(|| room_beside(self.agent, place.kind, theirs))
    }

    /// Whether a booking that stays at `place` can grow to the wanted party.
    pub(crate) fn check_party(&self, place: &Slot) -> Result<(), Reason> {
        match self.free_places(place) {
            Some(left) if left < self.party() => Err(Reason::Full),
            _ if !self.has_seats(&place.interval()) => Err(Reason::Taken),
            _ => Ok(()),
        }
    }
}

pub(crate) fn last_date(agent: &Agent, now: Timestamp) -> Date {
    agent
        .time_zone
        .to_datetime(now)
        .date()
        .saturating_add(i64::from(agent.booking().max_days_ahead).days())
}
