//! What a booking needs, and whether a caller can have a time.

use super::{Outcome, Question, Reply, Rules};
use crate::{
    requests::Wanted,
    settings::Key,
    state::{Booking, Confirmation, Kind, State},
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
    /// It stays where it is, and so keeps the window or the exact time that was promised.
    pub(super) stays: Option<(Span, Kind)>,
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
            stays: None,
        }
    }

    /// Whether the desk could make such a booking within hours.
    pub(crate) fn desk_can_book(&self, state: &State, wanted: Wanted, start: Minute) -> bool {
        let need = self.need(wanted);
        self.span(need, start).end > self.now && self.fit(state, need, start, false).is_ok()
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
            length: if service == old.service && old.kind == Kind::Appointment {
                old.span.end - old.span.start
            } else {
                self.settings.length(service)
            },
            staff: wanted.staff.or(if keeps_staff { old.staff } else { None }),
            service,
            party: wanted.party.unwrap_or(old.party),
            moving: Some(old.confirmation),
            stays: None,
        }
    }

    fn is_regular_start(&self, need: Need, start: Minute) -> bool {
        let settings = self.settings;
        match (self.place(need, start, false), self.own_hours(need, start)) {
            (None, _) => false,
            (Some((span, Kind::Window | Kind::Class)), _) => span.start == start,
            (_, Some(own)) => own.contains(start) && (start - own.start) % settings.slot == 0,
            _ => settings
                .opening_at(start)
                .is_some_and(|opening| (start - opening.start) % settings.slot == 0),
        }
    }

    /// [`Rules::fit`], with the rules that bind only callers.
    pub(crate) fn free(&self, state: &State, need: Need, start: Minute) -> Free {
        let start = self.span(need, start).start;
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
        if self.is_regular_start(need, start) {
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
            if !fits(start - TICK) && !gap.any(|later| self.is_regular_start(need, later)) {
                return Free::Yes;
            }
            if self.someone_comes_free(state, start) {
                return Free::Perhaps;
            }
        }
        if self.settings.open_day(start).is_some() {
            reasons.push("not_a_slot");
        }
        reasons.extend(
            self.own_hours(need, start)
                .filter(|own| !own.contains(start))
                .map(|_| "not_offered"),
        );
        Free::No(reasons)
    }

    fn someone_comes_free(&self, state: &State, at: Minute) -> bool {
        let mut shifts = self.settings.staff.iter().filter_map(|member| member.shift);
        self.occupants(state, None, at)
            .iter()
            .any(|it| it.held.end == at)
            || state.time_off.iter().any(|off| off.span.end == at)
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
        let starts = starts.filter(move |start| {
            self.is_regular_start(need, *start) || self.someone_comes_free(state, *start)
        });
        starts.filter(move |start| {
            self.span(need, *start).start == *start
                && matches!(self.free(state, need, *start), Free::Yes)
        })
    }

    /// The outcomes of asking for `start`. Those of getting it come from `granted`.
    pub(super) fn ask_for(
        &self,
        state: &State,
        need: Need,
        start: Minute,
        granted: impl FnOnce() -> Vec<Outcome>,
    ) -> Vec<Outcome> {
        let start = self.span(need, start).start;
        let question = Question {
            day: day_of(start),
            start: Some(start),
            need,
        };
        let not_free = |reasons: Vec<&'static str>| {
            let mut outcome =
                Outcome::new(reasons[0], state.clone(), Reply::NotFree(reasons, question));
            outcome.kinds.extend(
                self.is_room_short(state, need, self.span(need, start), Kind::Appointment)
                    .then_some("the room is short"),
            );
            outcome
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
                .extend((!self.is_regular_start(need, start)).then_some("a gap is filled"));
            outcome.kinds.extend(match self.place(need, start, false) {
                Some((_, Kind::Window)) => Some("a window"),
                Some((_, Kind::Class)) => Some("a place in a class"),
                _ => None,
            });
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
            let start = self.span(need, self.settings.meant(day * DAY + time)).start;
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
        let reasons = vec![
            "taken",
            "closed",
            "too_soon",
            "too_far_ahead",
            "staff_away",
            "full",
            "not_offered",
            "session_cancelled",
        ];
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
