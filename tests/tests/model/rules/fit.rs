//! Whether a booking fits, worked out by looking at every five minutes of it.

use super::{Need, Rules};
use crate::{
    settings::{Key, Staff},
    state::{Confirmation, Facts, Kind, State},
    time::{DAY, Minute, Span, day_of},
    timetable::{CLASS, CLASS_MINUTES, ROOM},
};

/// A booking, or a session with all who are in it.
#[derive(Clone, Copy)]
pub(super) struct Occupant {
    /// With its buffer.
    pub(super) held: Span,
    kind: Kind,
    staff: Option<Key>,
    service: Option<Key>,
    guests: u32,
}

/// The greatest total `weight` of those that are there at any one moment of `span`.
fn most_at_once(span: Span, others: &[Occupant], weight: impl Fn(&Occupant) -> u32) -> u32 {
    if others.is_empty() {
        return 0;
    }
    let at = |minute| {
        others
            .iter()
            .filter(|it| it.held.contains(minute))
            .map(&weight)
            .sum()
    };
    span.ticks().map(at).max().unwrap_or(0)
}

fn is_off(state: &State, whose: Option<Key>, span: Span) -> bool {
    state
        .time_off
        .iter()
        .any(|off| off.whose == whose && off.span.overlaps(span))
}

fn is_cancelled(state: &State, start: Minute) -> bool {
    state
        .time_off
        .iter()
        .any(|off| off.whose == Some(CLASS) && off.span.start == start)
}

impl Rules<'_> {
    /// What someone who names `start` asks for. `None` where no session starts then, or no window holds it.
    pub(super) fn place(
        &self,
        need: Need,
        start: Minute,
        outside_hours: bool,
    ) -> Option<(Span, Kind)> {
        let timetable = &self.settings.timetable;
        let exact = (Span::new(start, start + need.length), Kind::Appointment);
        match need.stays {
            _ if need.service == Some(CLASS) => Some((timetable.session_at(start)?, Kind::Class)),
            Some((_, Kind::Window)) => need.stays,
            Some((_, Kind::Appointment)) => Some(exact),
            _ if timetable.windows.is_empty() => Some(exact),
            _ => timetable
                .window_at(start)
                .map(|span| (span, Kind::Window))
                .or(outside_hours.then_some(exact)),
        }
    }

    pub(crate) fn span(&self, need: Need, start: Minute) -> Span {
        self.place(need, start, false)
            .map_or(Span::new(start, start + need.length), |(span, _)| span)
    }

    /// The service's own hours in the opening that `start` is in, if it has any.
    pub(super) fn own_hours(&self, need: Need, start: Minute) -> Option<Span> {
        let own = self
            .settings
            .timetable
            .colour_hours
            .filter(|_| need.service == Some("colour"))?;
        let midnight = self.settings.page_of(start) * DAY;
        Some(Span::new(midnight + own.start, midnight + own.end))
    }

    fn held(&self, span: Span, kind: Kind, service: Option<Key>) -> Span {
        let buffer = if kind == Kind::Window {
            0
        } else {
            self.settings.buffer_after(service)
        };
        Span::new(span.start, span.end + buffer)
    }

    fn teacher(&self) -> Option<Key> {
        self.settings.service(Some(CLASS))?.only_by
    }

    /// Whether the timetable has a session then, which no holiday or day off stops.
    pub(super) fn runs(&self, start: Minute) -> bool {
        let teacher = self
            .settings
            .staff
            .iter()
            .find(|it| Some(it.key) == self.teacher());
        self.settings
            .timetable
            .session_at(start)
            .is_some_and(|span| {
                self.settings.opening_at(start).is_some()
                    && teacher.is_none_or(|it| self.works(it, span))
            })
    }

    /// All that takes up time on the day of `near`, or on a day beside it.
    pub(super) fn occupants(
        &self,
        state: &State,
        moving: Option<Confirmation>,
        near: Minute,
    ) -> Vec<Occupant> {
        let others = state
            .standing()
            .map(|it| it.facts)
            .filter(|it| Some(it.confirmation) != moving);
        let mut all: Vec<Occupant> = Vec::new();
        for day in day_of(near) - 1..=day_of(near) + 1 {
            let starts = self
                .settings
                .timetable
                .sessions
                .iter()
                .map(|time| day * DAY + time);
            for start in starts.filter(|start| self.runs(*start)) {
                let held = self.held(
                    Span::new(start, start + CLASS_MINUTES),
                    Kind::Class,
                    Some(CLASS),
                );
                all.push(Occupant {
                    held,
                    kind: Kind::Class,
                    staff: self.teacher(),
                    service: Some(CLASS),
                    guests: 0,
                });
            }
        }
        for Facts {
            span,
            kind,
            staff,
            service,
            party,
            ..
        } in others
        {
            let is_its_session = |it: &&mut Occupant| {
                kind == Kind::Class && it.kind == kind && it.held.start == span.start
            };
            match all.iter_mut().find(is_its_session) {
                Some(session) => session.guests += party,
                None => all.push(Occupant {
                    held: self.held(span, kind, service),
                    kind,
                    staff,
                    service,
                    guests: party,
                }),
            }
        }
        all.retain(|it| it.guests > 0 || !is_cancelled(state, it.held.start));
        all
    }

    /// The time that a booking would hold, and all that is there at some moment of it.
    fn beside(&self, state: &State, need: Need, span: Span, kind: Kind) -> (Span, Vec<Occupant>) {
        let held = self.held(span, kind, need.service);
        let mut others = self.occupants(state, need.moving, span.start);
        others.retain(|it| it.held.overlaps(held));
        (held, others)
    }

    /// As [`Rules::beside`], without the session that it would join.
    fn rivals(&self, state: &State, need: Need, span: Span, kind: Kind) -> (Span, Vec<Occupant>) {
        let (held, mut others) = self.beside(state, need, span, kind);
        others
            .retain(|it| !(kind == Kind::Class && it.kind == kind && it.held.start == span.start));
        (held, others)
    }

    pub(crate) fn places_left(
        &self,
        state: &State,
        start: Minute,
        moving: Option<Confirmation>,
    ) -> u32 {
        let members = state.standing().map(|it| it.facts).filter(|it| {
            it.kind == Kind::Class && it.span.start == start && Some(it.confirmation) != moving
        });
        self.settings
            .timetable
            .places
            .unwrap_or(0)
            .saturating_sub(members.map(|it| it.party).sum())
    }

    /// Why the party does not fit in `span`, if it does not.
    pub(super) fn no_room_for_party(
        &self,
        state: &State,
        need: Need,
        span: Span,
        kind: Kind,
    ) -> Vec<&'static str> {
        let is_full =
            kind == Kind::Class && self.places_left(state, span.start, need.moving) < need.party;
        let lacks_seats = self.settings.seats.is_some_and(|seats| {
            let (held, others) = self.beside(state, need, span, kind);
            most_at_once(held, &others, |other| other.guests) + need.party > seats
        });
        [is_full.then_some("full"), lacks_seats.then_some("taken")]
            .into_iter()
            .flatten()
            .collect()
    }

    pub(super) fn is_room_short(&self, state: &State, need: Need, span: Span, kind: Kind) -> bool {
        let timetable = &self.settings.timetable;
        if !timetable.needs_room(need.service) {
            return false;
        }
        let (held, others) = self.rivals(state, need, span, kind);
        let in_use = most_at_once(held, &others, |it| timetable.needs_room(it.service).into());
        is_off(state, Some(ROOM), span) || Some(in_use) >= timetable.rooms
    }

    fn works(&self, member: &Staff, span: Span) -> bool {
        let Some(day) = self.settings.open_day(span.start) else {
            return false;
        };
        let within_day = Span::new(span.start - day * DAY, span.end - day * DAY);
        member.day_off != Some(day) && member.shift.is_none_or(|shift| shift.covers(within_day))
    }

    /// How many more bookings of this `kind` someone can take beside `theirs`.
    fn spare<'a>(&self, kind: Kind, theirs: impl Iterator<Item = &'a Occupant>) -> usize {
        let most = if kind == Kind::Window {
            self.settings.timetable.per_window
        } else {
            1
        };
        most.saturating_sub(
            theirs
                .map(|it| if it.kind == Kind::Class { most } else { 1 })
                .sum(),
        )
    }

    /// Every reason against it that does not turn on who would take it.
    fn business_reasons(
        &self,
        state: &State,
        need: Need,
        (span, kind): (Span, Kind),
        outside_hours: bool,
    ) -> Vec<&'static str> {
        let settings = self.settings;
        let is_open = settings
            .opening_at(span.start)
            .is_some_and(|opening| opening.covers(span));
        let is_offered = self
            .own_hours(need, span.start)
            .is_none_or(|own| own.covers(span));
        let (held, others) = self.rivals(state, need, span, kind);
        let is_taken = match kind {
            Kind::Appointment => {
                most_at_once(held, &others, |_| 1) as usize >= settings.bookings_at_once()
            }
            Kind::Window => settings.staff.is_empty() && self.spare(kind, others.iter()) == 0,
            Kind::Class => false,
        };
        let reasons = [
            (is_off(state, None, span) || !(is_open || outside_hours)).then_some("closed"),
            (!is_offered && !outside_hours).then_some("not_offered"),
            (kind == Kind::Class && is_cancelled(state, span.start)).then_some("session_cancelled"),
            (is_taken || self.is_room_short(state, need, span, kind)).then_some("taken"),
        ];
        reasons
            .into_iter()
            .flatten()
            .chain(self.no_room_for_party(state, need, span, kind))
            .collect()
    }

    /// Who could take a booking at `start`, or every reason why nobody can. Without staff, that is `[None]`.
    pub(super) fn fit(
        &self,
        state: &State,
        need: Need,
        start: Minute,
        outside_hours: bool,
    ) -> Result<Vec<Option<Key>>, Vec<&'static str>> {
        let settings = self.settings;
        let Some((span, kind)) = self.place(need, start, outside_hours) else {
            return Err(vec![match settings.opening_at(start) {
                None => "closed",
                Some(_)
                    if need.service == Some(CLASS)
                        || self
                            .own_hours(need, start)
                            .is_some_and(|own| !own.contains(start)) =>
                {
                    "not_offered"
                }
                Some(_) => "not_a_slot",
            }]);
        };
        let mut reasons = self.business_reasons(state, need, (span, kind), outside_hours);
        if settings.staff.is_empty() {
            return if reasons.is_empty() {
                Ok(vec![None])
            } else {
                Err(reasons)
            };
        }
        let (held, others) = self.rivals(state, need, span, kind);
        let suits = |key: &Key| {
            need.staff.is_none_or(|staff| staff == *key) && settings.offers(key, need.service)
        };
        let at_work = |member: &&Staff| {
            (outside_hours || self.works(member, span)) && !is_off(state, Some(member.key), span)
        };
        let working: Vec<Key> = settings
            .staff
            .iter()
            .filter(at_work)
            .map(|member| member.key)
            .collect();
        let spare = |key: &Key| self.spare(kind, others.iter().filter(|it| it.staff == Some(key)));
        let able: Vec<_> = working
            .iter()
            .copied()
            .filter(|key| spare(key) > 0 && suits(key))
            .map(Some)
            .collect();
        // A booking whose member of staff has left the config still needs someone.
        let is_unassigned = |other: &Occupant| u32::from(!settings.employs(other.staff));
        let owed = match kind {
            Kind::Window => others.iter().map(is_unassigned).sum(),
            Kind::Appointment | Kind::Class => most_at_once(held, &others, is_unassigned),
        };
        if !working.iter().any(suits) {
            reasons.push("staff_away");
        } else if able.is_empty() || working.iter().map(spare).sum::<usize>() <= owed as usize {
            reasons.push("taken");
        }
        if !reasons.is_empty() {
            return Err(reasons);
        }
        // A move changes the member of staff only if it must.
        let old_staff = need
            .moving
            .and_then(|moving| state.booking(moving)?.facts.staff);
        Ok(if able.contains(&old_staff) {
            vec![old_staff]
        } else {
            able
        })
    }
}
