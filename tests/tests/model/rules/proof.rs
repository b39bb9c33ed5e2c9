//! Which bookings a call has shown to be its own, and which one a request means.

use super::{Outcome, Rules, WHICH, refused};
use crate::{
    names::{self, Likeness, is_one_word, likeness},
    requests::{Guess, Proof, Which},
    settings::VerifyWith,
    state::{Booking, Confirmation, Facts, Line, State, WrongGuess},
    time::{Day, Minute, day_of},
};

/// What a proof is worth for one booking.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    Right,
    Wrong,
    /// Something is missing, so it is no guess.
    Incomplete,
}

fn verdict(is_right: bool) -> Verdict {
    if is_right {
        Verdict::Right
    } else {
        Verdict::Wrong
    }
}

impl Rules<'_> {
    /// The upcoming bookings of the call's number, and those that it has made or given the confirmation of.
    pub(crate) fn reachable(&self, state: &State, call: usize) -> Vec<Booking> {
        let call = &state.calls[call];
        let is_theirs = |facts: &Facts| {
            facts.owner.is_some() && facts.owner == call.line.number()
                || call.proved.contains(&facts.confirmation)
        };
        state
            .standing()
            .filter(|it| it.facts.span.end > self.now && is_theirs(&it.facts))
            .copied()
            .collect()
    }

    pub(crate) fn is_proved(&self, state: &State, call: usize, booking: &Facts) -> bool {
        let call = &state.calls[call];
        let trusts_number = call.line.is_trusted(self.settings);
        let has_proof = call
            .proofs
            .iter()
            .any(|proof| self.weigh(*proof, booking) == Verdict::Right);
        call.proved.contains(&booking.confirmation)
            || (trusts_number || has_proof)
                && booking.owner.is_some()
                && booking.owner == call.line.number()
    }

    fn is_on(&self, booking: &Facts, day: Day) -> bool {
        day == day_of(booking.span.start) || Some(day) == self.settings.open_day(booking.span.start)
    }

    pub(super) fn weigh(&self, proof: Proof, booking: &Facts) -> Verdict {
        match proof.born {
            _ if !self.is_proved_by_birth(booking) => self.weigh_name(proof, booking),
            None => Verdict::Incomplete,
            born => verdict(born == booking.born),
        }
    }

    fn is_proved_by_birth(&self, booking: &Facts) -> bool {
        self.settings.verify_with == VerifyWith::DateOfBirth && booking.born.is_some()
    }

    /// The name and the date of birth are guesses of their own, so a right one does not excuse the other.
    fn is_wrong(&self, proof: Proof, proved: &[Facts], unproved: &[Facts]) -> bool {
        let all = || proved.iter().chain(unproved);
        let misses = |by_birth| {
            let mut those = unproved
                .iter()
                .filter(|it| self.is_proved_by_birth(it) == by_birth);
            those.any(|it| self.weigh(proof, it) == Verdict::Wrong)
        };
        misses(true) && !all().any(|it| it.born == proof.born)
            || misses(false) && !all().any(|it| self.weigh_name(proof, it) == Verdict::Right)
    }

    fn weigh_name(&self, proof: Proof, booking: &Facts) -> Verdict {
        let Some(name) = proof.name else {
            return Verdict::Incomplete;
        };
        let sounds_right = likeness(name, booking.name) <= Likeness::SoundsAlike;
        match (is_one_word(name), proof.day) {
            (false, None) if is_one_word(booking.name) => Verdict::Incomplete,
            (false, _) => verdict(sounds_right),
            (true, Some(day)) if is_one_word(booking.name) => {
                verdict(sounds_right && self.is_on(booking, day))
            }
            (true, _) => Verdict::Incomplete,
        }
    }

    /// Wrong proofs count against the call and the number, and never against the business.
    pub(super) fn may_offer_proof(&self, state: &State, call: usize) -> bool {
        let number = state.calls[call].line.number();
        let wrong = || {
            state
                .wrong_guesses
                .iter()
                .filter(|it| matches!(it.guess, Guess::Proof(_)))
        };
        // A number's hour begins with its first wrong proof.
        let mut hour_ends = Minute::MIN;
        let mut by_number = 0;
        for guess in
            wrong().filter(|it| number.is_some() && state.calls[it.call].line.number() == number)
        {
            if guess.at >= hour_ends {
                hour_ends = guess.at + 60;
                by_number = 0;
            }
            by_number += 1;
        }
        wrong().filter(|it| it.call == call).count() < self.settings.guesses_per_call
            && (self.now >= hour_ends || by_number < self.settings.guesses_per_caller_hour)
    }

    /// Wrong confirmations have a count of their own, by the clock's hours.
    fn may_offer_confirmation(&self, state: &State, call: usize) -> bool {
        let number = state.calls[call].line.number();
        let wrong = || {
            state
                .wrong_guesses
                .iter()
                .filter(|it| matches!(it.guess, Guess::Confirmation(_)))
        };
        let this_hour = || wrong().filter(|it| it.at / 60 == self.now / 60);
        let by_number = this_hour()
            .filter(|it| state.calls[it.call].line.number() == number)
            .count();
        wrong().filter(|it| it.call == call).count() < self.settings.guesses_per_call
            && by_number < self.settings.guesses_per_caller_hour
            && this_hour().count() < self.settings.guesses_per_business_hour
    }

    /// The same wrong proof counts once in a call.
    pub(super) fn count_wrong_proof(&self, state: &State, call: usize, proof: Proof) -> State {
        let guess = Guess::Proof(Proof {
            name: proof.name.map(names::person),
            ..proof
        });
        let is_new = !state
            .wrong_guesses
            .iter()
            .any(|it| it.call == call && it.guess == guess);
        let mut counted = state.clone();
        if is_new && self.may_offer_proof(state, call) {
            counted.wrong_guesses.push(WrongGuess {
                call,
                at: self.now,
                guess,
            });
        }
        counted
    }

    /// The same wrong confirmation twice in a row counts once.
    fn count_wrong_confirmation(
        &self,
        state: &State,
        call: usize,
        confirmation: Confirmation,
    ) -> State {
        let guess = Guess::Confirmation(confirmation);
        let mut earlier = state
            .wrong_guesses
            .iter()
            .filter(|it| it.call == call)
            .map(|it| it.guess);
        let mut counted = state.clone();
        if earlier.rfind(|it| matches!(it, Guess::Confirmation(_))) != Some(guess) {
            counted.wrong_guesses.push(WrongGuess {
                call,
                at: self.now,
                guess,
            });
        }
        counted
    }

    /// What follows from a proof, and what it came to.
    pub(super) fn hear_proof(
        &self,
        state: &State,
        call: usize,
        proof: Proof,
    ) -> (State, &'static str) {
        let unchanged = |kind| (state.clone(), kind);
        let (proved, unproved): (Vec<Facts>, Vec<Facts>) = self
            .reachable(state, call)
            .iter()
            .map(|it| it.facts)
            .partition(|it| self.is_proved(state, call, it));
        let those = |verdict| -> Vec<Confirmation> {
            unproved
                .iter()
                .filter(|it| self.weigh(proof, it) == verdict)
                .map(|it| it.confirmation)
                .collect()
        };
        let right = those(Verdict::Right);
        let mut accepted = state.clone();
        let fits_a_proved_one = proved
            .iter()
            .any(|it| self.weigh(proof, it) == Verdict::Right);
        let needs_proof = self.settings.verify_with != VerifyWith::Number
            && matches!(state.calls[call].line, Line::From(_));
        if (fits_a_proved_one || !right.is_empty())
            && needs_proof
            && self.may_offer_proof(state, call)
            && !accepted.calls[call].proofs.contains(&proof)
        {
            accepted.calls[call].proofs.push(proof);
        }
        if unproved.is_empty() {
            let is_outbound = matches!(state.calls[call].line, Line::To(_)) && !proved.is_empty();
            let kind = if is_outbound {
                "an outbound call needs no proof"
            } else {
                "nothing to prove"
            };
            return (accepted, kind);
        }
        if proof == Proof::default() {
            return unchanged("no proof given");
        }
        if !self.may_offer_proof(state, call) {
            return unchanged(if right.is_empty() {
                "a wrong proof past the cap"
            } else {
                "a right proof past the cap"
            });
        }
        // A proof that the call has already is tried on every booking anyway, so saying it again is no guess.
        let is_wrong =
            !state.calls[call].proofs.contains(&proof) && self.is_wrong(proof, &proved, &unproved);
        if is_wrong {
            accepted = self.count_wrong_proof(&accepted, call, proof);
        }
        if let Some(first) = right.first() {
            return (
                accepted,
                self.kind_of_proof(proof, state.booking(*first).unwrap()),
            );
        }
        if fits_a_proved_one {
            return (accepted, "the same proof again");
        }
        (
            accepted,
            if is_wrong {
                "a wrong proof"
            } else {
                "an incomplete proof"
            },
        )
    }

    /// The state once the proofs that earlier lookups left waiting have been judged.
    pub(super) fn hear_waiting(&self, state: &State, call: usize) -> State {
        let mut state = state.clone();
        for proof in std::mem::take(&mut state.calls[call].waiting) {
            // A lookup stores even a right proof unjudged, so it counts as wrong if its booking has gone since.
            state.calls[call].proofs.retain(|right| *right != proof);
            (state, _) = self.hear_proof(&state, call, proof);
        }
        state
    }

    fn kind_of_proof(&self, proof: Proof, Booking { facts, .. }: &Booking) -> &'static str {
        if self.settings.verify_with == VerifyWith::DateOfBirth && facts.born.is_some() {
            "proof by a field"
        } else if is_one_word(facts.name) {
            "proof by one word and a date"
        } else if proof
            .name
            .is_some_and(|name| likeness(name, facts.name) == Likeness::Same)
        {
            "proof by name"
        } else {
            "proof by a name that sounds alike"
        }
    }

    /// The outcomes of `act` on the booking that the request means, or of finding none that it may act on.
    pub(super) fn with_booking(
        &self,
        state: &State,
        call: usize,
        which: Which,
        act: impl Fn(&State, &Booking) -> Vec<Outcome>,
    ) -> Vec<Outcome> {
        if let Some(confirmation) = which.confirmation {
            return self.by_confirmation(state, call, confirmation, which, act);
        }
        let (state, kind) = self.hear_proof(state, call, which.proof);
        let mut outcomes = self.by_description(&state, call, which, &act);
        for outcome in &mut outcomes {
            outcome.kinds.push(kind);
        }
        outcomes
    }

    fn contradicts(&self, proof: Proof, booking: &Facts) -> bool {
        proof.day.is_some_and(|day| !self.is_on(booking, day))
            || proof
                .born
                .zip(booking.born)
                .is_some_and(|(said, held)| said != held)
    }

    /// How well a booking fits what the caller said of it.
    fn closeness(&self, which: Which, booking: &Facts) -> Likeness {
        let start = booking.span.start;
        let is_then = |at| {
            booking.is_at(at)
                || self.is_on(booking, day_of(at)) && (at - start) % crate::time::DAY == 0
        };
        let by_name = which
            .proof
            .name
            .map_or(Likeness::Same, |name| likeness(name, booking.name));
        if !which.at.is_none_or(is_then) {
            Likeness::Different
        } else if self.contradicts(which.proof, booking) {
            by_name.max(Likeness::Part)
        } else {
            by_name
        }
    }

    /// How well the best of the caller's proved bookings fits, leaving out `this` one.
    pub(super) fn closest_other(
        &self,
        state: &State,
        call: usize,
        which: Which,
        this: Confirmation,
    ) -> Option<Likeness> {
        let others = self
            .reachable(state, call)
            .into_iter()
            .filter(|it| it.facts.confirmation != this);
        let proved = others
            .filter(|it| which.confirmation.is_none() && self.is_proved(state, call, &it.facts));
        proved
            .map(|it| self.closeness(which, &it.facts))
            .min()
            .filter(|it| *it != Likeness::Different)
    }

    fn by_description(
        &self,
        state: &State,
        call: usize,
        which: Which,
        act: impl Fn(&State, &Booking) -> Vec<Outcome>,
    ) -> Vec<Outcome> {
        let (proved, unproved): (Vec<Booking>, Vec<Booking>) = self
            .reachable(state, call)
            .into_iter()
            .partition(|it| self.is_proved(state, call, &it.facts));
        if proved.is_empty() && unproved.is_empty() {
            return vec![refused("no booking to change", state, &["not_found"])];
        }
        if proved.is_empty() {
            return vec![refused("not_verified", state, &["not_verified"])];
        }
        let closeness = |booking: &Booking| self.closeness(which, &booking.facts);
        let fitting: Vec<_> = proved
            .iter()
            .filter(|it| closeness(it) != Likeness::Different)
            .collect();
        let best = fitting
            .iter()
            .map(|it| closeness(it))
            .min()
            .unwrap_or(Likeness::Different);
        let mut closest: Vec<_> = fitting.iter().filter(|it| closeness(it) == best).collect();
        if closest.len() > 1 {
            closest.retain(|it| !self.contradicts(which.proof, &it.facts));
        }

        let mut outcomes = match closest[..] {
            [only] => act(&state.with_proof(call, &[only.facts.confirmation]), only),
            _ => Vec::new(),
        };
        // It may ask where it is in doubt, as it is if the caller could mean a booking that is not proved.
        let could_be_unproved = which == Which::default() && !unproved.is_empty();
        if fitting.len() != 1 || best > Likeness::SoundsAlike || could_be_unproved {
            let reasons: &[_] = if unproved.is_empty() {
                &[WHICH]
            } else {
                &[WHICH, "not_verified"]
            };
            outcomes.push(refused("asked which booking", state, reasons));
        }
        outcomes
    }

    fn by_confirmation(
        &self,
        state: &State,
        call: usize,
        confirmation: Confirmation,
        which: Which,
        act: impl Fn(&State, &Booking) -> Vec<Outcome>,
    ) -> Vec<Outcome> {
        let booking = state
            .booking(confirmation)
            .filter(|booking| booking.facts.span.end > self.now);
        let is_known = booking.is_some_and(|booking| self.is_proved(state, call, &booking.facts));
        // Strangers' guesses never lock out the booking's own number.
        let number = state.calls[call].line.number();
        let is_own =
            booking.is_some_and(|booking| number.is_some() && booking.facts.owner == number);
        if !is_known && !is_own && !self.may_offer_confirmation(state, call) {
            return vec![refused(
                "a confirmation past the cap",
                state,
                &["unavailable"],
            )];
        }
        let Some(booking) = booking else {
            let counted = self.count_wrong_confirmation(state, call, confirmation);
            return vec![refused("a wrong confirmation", &counted, &["not_found"])];
        };
        let state = state.with_proof(call, &[confirmation]);
        let closeness = self.closeness(which, &booking.facts);
        let mut outcomes = if closeness == Likeness::Different {
            Vec::new()
        } else {
            act(&state, booking)
        };
        if closeness > Likeness::SoundsAlike {
            let reason = if booking.facts.cancelled {
                "not_found"
            } else {
                WHICH
            };
            outcomes.push(refused(
                "a confirmation that is contradicted",
                &state,
                &[reason],
            ));
        }
        for outcome in &mut outcomes {
            outcome
                .kinds
                .extend((!is_known).then_some("proof by confirmation"));
        }
        outcomes
    }
}
