//! `create_booking`: a repeat, a refusal, or exactly one new booking.

use super::{Outcome, Reply, Rules, proof::Verdict, refused};
use crate::{
    names::{Likeness, likeness},
    requests::{NewBooking, Proof},
    settings::VerifyWith,
    state::{Booking, Facts, Line, Number, State},
    time::day_of,
};

/// Whether the request gives nothing that the booking does not have already.
pub(super) fn means_the_same(new: &NewBooking, held: &Facts) -> bool {
    fn agrees<T: PartialEq>(given: Option<T>, held: Option<T>) -> bool {
        given.is_none() || given == held
    }
    held.is_at(new.at)
        && likeness(new.name, held.name) == Likeness::Same
        && agrees(new.wanted.staff, held.staff)
        && agrees(new.wanted.service, held.service)
        && agrees(new.wanted.party, Some(held.party))
        && agrees(new.details.phone, held.callback.or(held.owner))
        && agrees(
            new.details.pet.map(str::to_lowercase),
            held.pet.map(str::to_lowercase),
        )
        && agrees(new.details.born, held.born)
        && !(new.details.declines_texts && held.gets_texts)
}

impl Rules<'_> {
    pub(super) fn create(&self, state: &State, call: usize, mut new: NewBooking) -> Vec<Outcome> {
        new.at = self.settings.meant(new.at);
        let mut outcomes = self.create_alone(state, call, new);
        // The diary can still show a booking that the list of the caller's bookings has just lost.
        if self.in_race {
            outcomes.extend(self.ask_for(state, self.need(new.wanted), new.at, Vec::new));
        }
        outcomes
    }

    fn create_alone(&self, state: &State, call: usize, new: NewBooking) -> Vec<Outcome> {
        let span = self.span(self.need(new.wanted), new.at);
        let theirs = self.reachable(state, call);

        let is_repeated = |held: &&Booking| {
            means_the_same(&new, &held.facts) && (held.additional || !new.additional)
        };
        let repeated: Vec<_> = theirs.iter().filter(is_repeated).collect();
        if !repeated.is_empty() {
            return repeated
                .iter()
                .flat_map(|held| self.repeat(state, call, &new, held))
                .collect();
        }

        let is_in_the_way = |held: &Booking| {
            held.facts.span.overlaps(span) && likeness(new.name, held.facts.name) <= Likeness::Near
        };
        let in_the_way: Vec<_> = theirs.into_iter().filter(is_in_the_way).collect();
        if !in_the_way.is_empty() && !new.additional {
            return self.already_booked(state, call, &new, &in_the_way);
        }

        let line = state.calls[call].line;
        let mut outcomes = self.ask_for(state, self.need(new.wanted), new.at, || {
            let bookings = self
                .new_bookings(state, &new, line.number(), false)
                .into_iter();
            let book = |booking: Booking| {
                let confirmation = booking.facts.confirmation;
                let state = state
                    .with(Booking {
                        made_by: Some(call),
                        ..booking
                    })
                    .with_proof(call, &[confirmation]);
                let kind = if in_the_way.is_empty() {
                    "booked"
                } else {
                    "booked as additional"
                };
                Outcome::new(kind, state, Reply::Done(confirmation))
            };
            bookings.map(book).collect()
        });
        if let Some(cap) = self.cap_reached(state, call) {
            outcomes.retain(|outcome| !matches!(outcome.reply, Reply::Done(_)));
            outcomes.push(refused(cap, state, &["too_many_bookings"]));
        }
        outcomes
    }

    fn cap_reached(&self, state: &State, call: usize) -> Option<&'static str> {
        let settings = self.settings;
        let line = state.calls[call].line;
        let count =
            |counts: &dyn Fn(&Booking) -> bool| state.standing().filter(|it| counts(it)).count();
        let of_call = count(&|booking| booking.made_by == Some(call));
        let of_number = count(&|booking| {
            booking.facts.owner == line.number() && booking.facts.span.end > self.now
        });
        let withheld_today = count(&|booking| {
            booking.made_on == day_of(self.now)
                && booking
                    .made_by
                    .is_some_and(|maker| state.calls[maker].line == Line::Withheld)
        });
        if of_call >= settings.max_per_call {
            Some("max_per_call")
        } else if line.number().is_some() && of_number >= settings.max_per_caller {
            Some("max_per_caller")
        } else if line == Line::Withheld && withheld_today >= settings.max_withheld_per_day {
            Some("max_withheld_per_day")
        } else {
            None
        }
    }

    /// Each booking that the request can become. It must fit.
    pub(super) fn new_bookings(
        &self,
        state: &State,
        new: &NewBooking,
        owner: Option<Number>,
        outside_hours: bool,
    ) -> Vec<Booking> {
        let need = self.need(new.wanted);
        let mut bookings = Vec::new();
        let (span, kind) = self.place(need, new.at, outside_hours).unwrap();
        for staff in self.fit(state, need, new.at, outside_hours).unwrap() {
            for confirmation in self.unused_confirmations(state) {
                let facts = Facts {
                    span,
                    kind,
                    name: new.name,
                    owner,
                    callback: if new.details.phone == owner {
                        None
                    } else {
                        new.details.phone
                    },
                    staff,
                    service: need.service,
                    party: need.party,
                    pet: new.details.pet,
                    born: new.details.born,
                    gets_texts: self.settings.sends_texts && !new.details.declines_texts,
                    cancelled: false,
                    confirmation,
                };
                bookings.push(Booking {
                    facts,
                    additional: new.additional,
                    staff_chosen: need.staff.is_some(),
                    made_by: None,
                    made_on: day_of(self.now),
                });
            }
        }
        bookings
    }

    fn repeat(&self, state: &State, call: usize, new: &NewBooking, held: &Booking) -> Vec<Outcome> {
        let confirmation = held.facts.confirmation;
        if self.may_hear(state, call, new, held) {
            let kind = if held.made_by == Some(call) {
                "a repeat"
            } else {
                "a repeat in another call"
            };
            let state = state.with_proof(call, &[confirmation]);
            return vec![Outcome::new(kind, state, Reply::Done(confirmation))];
        }
        // Past the cap, a yes would tell a right date of birth from a wrong one.
        let is_secret =
            self.settings.verify_with == VerifyWith::DateOfBirth && new.details.born.is_some();
        self.without_detail(state, call, new, !is_secret)
    }

    fn already_booked(
        &self,
        state: &State,
        call: usize,
        new: &NewBooking,
        held: &[Booking],
    ) -> Vec<Outcome> {
        let heard = held
            .iter()
            .filter(|held| self.may_hear(state, call, new, held));
        let heard: Vec<_> = heard.map(|held| held.facts.confirmation).collect();
        if heard.is_empty() {
            return self.without_detail(state, call, new, false);
        }
        let is_same = held
            .iter()
            .any(|held| likeness(new.name, held.facts.name) == Likeness::Same);
        let kind = if is_same {
            "already_booked for the same name"
        } else {
            "already_booked for a near name"
        };
        let mut state = state.with_proof(call, &heard);
        if heard.len() < held.len() {
            state = self.count_wrong_proof(&state, call, own_proof(new));
        }
        vec![Outcome::new(kind, state, Reply::AlreadyBooked(heard))]
    }

    fn may_hear(&self, state: &State, call: usize, new: &NewBooking, held: &Booking) -> bool {
        self.is_proved(state, call, &held.facts)
            || self.may_offer_proof(state, call)
                && self.weigh(own_proof(new), &held.facts) == Verdict::Right
    }

    fn without_detail(
        &self,
        state: &State,
        call: usize,
        new: &NewBooking,
        may_say_yes: bool,
    ) -> Vec<Outcome> {
        let state = self.count_wrong_proof(state, call, own_proof(new));
        vec![Outcome::new(
            "no detail without proof",
            state,
            Reply::NoDetail { may_say_yes },
        )]
    }
}

/// A request to book is its own proof.
fn own_proof(new: &NewBooking) -> Proof {
    Proof {
        name: Some(new.name),
        day: Some(day_of(new.at)),
        born: new.details.born,
    }
}
