//! Whether a time is free, worked out by looking at every five minutes of it.

use super::{Outcome, Question, Reply, Rules};
use crate::{
    requests::Wanted,
    settings::{Key, Staff},
    state::{Booking, Confirmation, Facts, State},
    time::{DAY, Day, Minute, Span, TICK, day_of},
};

/// What a booking needs from the diary.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Need {
    pub(super) length: Minute,
    pub(super) staff: Option<Key>,
    pub(super) service: Option<Key>,
    pub(super) party: u32,
    /// The booking that is to move, which is not in its own way.
    pub(super) moving: Option<Confirmation>,
}

/// Whether a caller can have a start.
pub(crate) enum Free {
    Yes,
    /// It fits between two regular starts, where the manual leaves open whether it is offered.
    Perhaps,
    /// Every reason that is true.
    No(Vec<&'static str>),
}

impl Rules<'_> {
    pub(super) fn need(&self, wanted: Wanted) -> Need {
        Need {
            length: self.settings.length(wanted.service),
            staff: wanted.staff,
            service: wanted.service,
            party: wanted.party.unwrap_or(1),
            moving: None,
        }
    }

    /// Whether the desk could make such a booking within hours.
    pub(crate) fn desk_can_book(&self, state: &State, wanted: Wanted, start: Minute) -> bool {
        let need = self.need(wanted);
        start + need.length > self.now && self.fit(state, need, start, false).is_ok()
    }

    /// A booking keeps all that the request does not name: its length, its service, and staff who were asked for.
    pub(super) fn need_to_move(&self, booking: &Booking, wanted: Wanted) -> Need {
        let old = booking.facts;
        let service = wanted.service.or(old.service);
        let can_stay = old
            .staff
            .is_some_and(|staff| self.settings.offers(staff, service));
        let keeps_staff = booking.staff_chosen && self.settings.employs(old.staff) && can_stay;
        Need {
            length: if service == old.service {
                old.span.end - old.span.start
            } else {
                self.settings.length(service)
            },
            staff: wanted.staff.or(if keeps_staff { old.staff } else { None }),
            service,
            party: wanted.party.unwrap_or(old.party),
            moving: Some(old.confirmation),
        }
    }

    fn with_buffer(&self, span: Span, service: Option<Key>) -> Span {
        Span::new(span.start, span.end + self.settings.buffer_after(service))
    }

    /// The other bookings that are in the way at some moment, each with the time that it holds.
    fn beside(&self, state: &State, need: Need, start: Minute) -> (Span, Vec<(Span, Facts)>) {
        let held = self.with_buffer(Span::new(start, start + need.length), need.service);
        let mut others = Vec::new();
        for Booking { facts, .. } in state.standing() {
            let other = self.with_buffer(facts.span, facts.service);
            if other.overlaps(held) && Some(facts.confirmation) != need.moving {
                others.push((other, *facts));
            }
        }
        (held, others)
    }

    pub(super) fn has_seats(&self, state: &State, need: Need, start: Minute) -> bool {
        let Some(seats) = self.settings.seats else {
            return true;
        };
        let (held, others) = self.beside(state, need, start);
        most_at_once(held, &others, |other| other.party) + need.party <= seats
    }

    fn works(&self, member: &Staff, span: Span) -> bool {
        let Some(day) = self.settings.open_day(span.start) else {
            return false;
        };
        let within_day = Span::new(span.start - day * DAY, span.end - day * DAY);
        member.day_off != Some(day) && member.shift.is_none_or(|shift| shift.covers(within_day))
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
        let span = Span::new(start, start + need.length);
        let is_off = |staff| {
            state
                .time_off
                .iter()
                .any(|off| off.staff == staff && off.span.overlaps(span))
        };
        let is_open = settings
            .opening_at(start)
            .is_some_and(|opening| opening.covers(span));
        let mut reasons = Vec::new();
        if is_off(None) || !(is_open || outside_hours) {
            reasons.push("closed");
        }

        let (held, others) = self.beside(state, need, start);
        let is_full = most_at_once(held, &others, |_| 1) as usize >= settings.bookings_at_once();
        if is_full || !self.has_seats(state, need, start) {
            reasons.push("taken");
        }
        if settings.staff.is_empty() {
            return if reasons.is_empty() {
                Ok(vec![None])
            } else {
                Err(reasons)
            };
        }

        let suits = |key: &Key| {
            need.staff.is_none_or(|staff| staff == *key) && settings.offers(key, need.service)
        };
        let at_work = |member: &&Staff| {
            (outside_hours || self.works(member, span)) && !is_off(Some(member.key))
        };
        let working: Vec<Key> = settings
            .staff
            .iter()
            .filter(at_work)
            .map(|member| member.key)
            .collect();
        let is_idle = |key: &Key| others.iter().all(|(_, other)| other.staff != Some(key));
        let idle: Vec<Key> = working.iter().copied().filter(is_idle).collect();
        // A booking whose member of staff has left the config still needs someone.
        let unassigned = most_at_once(held, &others, |other| {
            u32::from(!settings.employs(other.staff))
        });
        if !working.iter().any(suits) {
            reasons.push("staff_away");
        } else if !idle.iter().any(suits) || idle.len() <= unassigned as usize {
            reasons.push("taken");
        }
        if !reasons.is_empty() {
            return Err(reasons);
        }
        // A move changes the member of staff only if it must.
        let old_staff = need
            .moving
            .and_then(|moving| state.booking(moving)?.facts.staff);
        let able: Vec<_> = idle.into_iter().filter(suits).map(Some).collect();
        Ok(if able.contains(&old_staff) {
            vec![old_staff]
        } else {
            able
        })
    }

    fn is_regular_start(&self, start: Minute) -> bool {
        self.settings
            .opening_at(start)
            .is_some_and(|opening| (start - opening.start) % self.settings.slot == 0)
    }

    /// [`Rules::fit`], with the rules that bind only callers.
    pub(crate) fn free(&self, state: &State, need: Need, start: Minute) -> Free {
        let fits = |start| self.fit(state, need, start, false).is_ok();
        let mut reasons = self
            .fit(state, need, start, false)
            .err()
            .unwrap_or_default();
        if day_of(start) > day_of(self.now) + self.settings.days_ahead {
            reasons.push("too_far_ahead");
        }
        if start < self.now + self.settings.notice {
            reasons.push("too_soon");
        }
        if self.is_regular_start(start) {
            return if reasons.is_empty() {
                Free::Yes
            } else {
                Free::No(reasons)
            };
        }
        if reasons.is_empty() {
            let mut gap = (start..)
                .step_by(TICK as usize)
                .take_while(|later| fits(*later));
            if !fits(start - TICK) && !gap.any(|later| self.is_regular_start(later)) {
                return Free::Yes;
            }
            if self.someone_comes_free(state, start) {
                return Free::Perhaps;
            }
        }
        if self.settings.open_day(start).is_some() {
            reasons.push("not_a_slot");
        }
        Free::No(reasons)
    }

    fn someone_comes_free(&self, state: &State, at: Minute) -> bool {
        let mut shifts = self.settings.staff.iter().filter_map(|member| member.shift);
        state.standing().any(|booking| {
            self.with_buffer(booking.facts.span, booking.facts.service)
                .end
                == at
        }) || state.time_off.iter().any(|off| off.span.end == at)
            || shifts.any(|shift| (at - shift.start) % DAY == 0)
    }

    /// The starts on a date of the calendar that must be on offer.
    pub(crate) fn free_starts(
        &self,
        state: &State,
        need: Need,
        day: Day,
    ) -> impl Iterator<Item = Minute> {
        let openings = [self.settings.openings(day - 1), self.settings.openings(day)].concat();
        let starts = openings
            .into_iter()
            .flat_map(Span::ticks)
            .filter(move |start| day_of(*start) == day);
        // Only to save time: a gap begins when something ends.
        let starts = starts.filter(|start| {
            self.is_regular_start(*start) || self.someone_comes_free(state, *start)
        });
        starts.filter(move |start| matches!(self.free(state, need, *start), Free::Yes))
    }

    /// The outcomes of asking for `start`. Those of getting it come from `granted`.
    pub(super) fn ask_for(
        &self,
        state: &State,
        need: Need,
        start: Minute,
        granted: impl FnOnce() -> Vec<Outcome>,
    ) -> Vec<Outcome> {
        let question = Question {
            day: day_of(start),
            start: Some(start),
            need,
        };
        let not_free = |reasons: Vec<&'static str>| {
            Outcome::new(reasons[0], state.clone(), Reply::NotFree(reasons, question))
        };
        let mut outcomes = match self.free(state, need, start) {
            Free::No(reasons) => return vec![not_free(reasons)],
            Free::Perhaps if !self.was_offered => {
                return [granted(), vec![not_free(vec!["not_a_slot"])]].concat();
            }
            Free::Yes | Free::Perhaps => granted(),
        };
        for outcome in &mut outcomes {
            outcome
                .kinds
                .extend(self.was_offered.then_some("an offered time is taken up"));
            outcome
                .kinds
                .extend((!self.is_regular_start(start)).then_some("a gap is filled"));
            let at_night = self.settings.open_day(start) != Some(day_of(start));
            outcome
                .kinds
                .extend(at_night.then_some("a time after midnight"));
        }
        outcomes
    }

    pub(super) fn check(
        &self,
        state: &State,
        day: Day,
        time: Option<Minute>,
        need: Need,
    ) -> Vec<Outcome> {
        let available =
            |question| Outcome::new("available", state.clone(), Reply::Available(question));
        if let Some(time) = time {
            let start = self.settings.meant(day * DAY + time);
            let question = Question {
                day: day_of(start),
                start: Some(start),
                need,
            };
            return self.ask_for(state, need, start, || vec![available(question)]);
        }
        // The times that come with either answer show whether it is true.
        let question = Question {
            day,
            start: None,
            need,
        };
        let reasons = vec!["taken", "closed", "too_soon", "too_far_ahead", "staff_away"];
        vec![
            available(question),
            Outcome::new(
                "a day without room",
                state.clone(),
                Reply::NotFree(reasons, question),
            ),
        ]
    }
}

/// The greatest total `weight` of the bookings that are there at any one moment of `span`.
fn most_at_once(span: Span, bookings: &[(Span, Facts)], weight: impl Fn(&Facts) -> u32) -> u32 {
    if bookings.is_empty() {
        return 0;
    }
    let at = |minute| {
        bookings
            .iter()
            .filter(|(held, _)| held.contains(minute))
            .map(|(_, it)| weight(it))
            .sum()
    };
    span.ticks().map(at).max().unwrap_or(0)
}
