//! Finds the booking that a caller means, and counts a wrong confirmation as a guess.

use futures_util::future::try_join3;
use orbit_hooks_backend::Write;
use orbit_hooks_records::Error;

use crate::{
    calls::call::Call,
    calls::guesses::Guesses,
    calls::request::{BookingResult, Described, as_heard},
    diary::booking::{Booking, StoredBooking, read_stored_booking},
    diary::confirmation::Confirmation,
    diary::slot::Slot,
    people::caller::Caller,
};

/// Each costs a read in every later lookup.
const MAX_CONFIRMATIONS_PER_CALL: usize = 10;

/// What one attempt decided.
pub(crate) struct Plan {
    pub(crate) outcome: BookingResult,
    pub(crate) writes: Vec<Write>,
}

impl From<BookingResult> for Plan {
    fn from(outcome: BookingResult) -> Self {
        Self { outcome, writes: Vec::new() }
    }
}

impl Plan {
    pub(crate) fn done(confirmation: &Confirmation, place: &Slot, writes: Vec<Write>) -> Self {
        Self { outcome: BookingResult::Done(confirmation.clone(), place.clone()), writes }
    }
}

/// The booking that a request means, or the answer to give without one.
pub(crate) enum Target {
    Found(Box<StoredBooking>),
    Unclear(BookingResult),
    WrongGuess(String, Guesses),
}

impl Call<'_> {
    pub(crate) fn remember(&mut self, confirmation: &Confirmation) {
        let known = &mut self.record.confirmations;
        known.retain(|other| other != confirmation);
        known.insert(0, confirmation.clone());
        known.truncate(MAX_CONFIRMATIONS_PER_CALL);
        self.record.made.retain(|(made, _)| known.contains(made));
    }

    /// Whether only the desk may still cancel or move it.
    pub(crate) fn is_too_late_for(&self, booking: &Booking) -> bool {
        let left = booking.place.start.duration_since(self.business.clock().business());
        self.agent.booking.cancel_notice_minutes.is_some_and(|notice| left.as_secs() < i64::from(notice) * 60)
    }

    pub(crate) async fn target(
        &self,
        said: Option<&str>,
        described: &Described,
    ) -> Result<(Option<Caller>, Target), Error> {
        let fits = |stored: &StoredBooking| described.fits(self.agent, &stored.booking);
        let bookings = |stored: Vec<StoredBooking>| stored.into_iter().map(|stored| stored.booking).collect();
        let Some(said) = said else {
            let (caller, own) = self.own_bookings().await?;
            let (mut fitting, others): (Vec<_>, Vec<_>) = own.into_iter().partition(fits);
            let target = match fitting.len() {
                0 if others.is_empty() => Target::Unclear(BookingResult::NotFound),
                0 => Target::Unclear(BookingResult::Contradicted(bookings(others))),
                1 => Target::Found(Box::new(fitting.remove(0))),
                _ => Target::Unclear(BookingResult::Which(bookings(fitting))),
            };
            return Ok((caller, target));
        };
        let named = async {
            match Confirmation::heard(said) {
                Some(confirmation) => read_stored_booking(self.business, &confirmation).await,
                None => Ok(None),
            }
        };
        let (caller, named, guesses) = try_join3(self.caller(), named, self.guesses()).await?;
        let now = self.business.clock().business();
        let named =
            named.filter(|stored| stored.booking.agent == self.agent.id && stored.booking.place.end > now);
        let own = |booking: &Booking| {
            self.record.confirmations.contains(&booking.confirmation)
                || booking
                    .owner
                    .as_ref()
                    .zip(self.number())
                    .is_some_and(|(owner, number)| owner.is_same_person(number))
        };
        let target = match named {
            Some(stored) if own(&stored.booking) || self.may_guess(&guesses) => {
                if fits(&stored) {
                    Target::Found(Box::new(stored))
                } else {
                    Target::Unclear(BookingResult::Contradicted(vec![stored.booking]))
                }
            }
            _ if self.may_guess(&guesses) => Target::WrongGuess(as_heard(said), guesses),
            _ => Target::Unclear(BookingResult::TooManyGuesses),
        };
        Ok((caller, target))
    }

    pub(crate) fn found(&mut self, target: Target) -> Result<Box<StoredBooking>, Box<Plan>> {
        match target {
            Target::Found(stored) => {
                self.remember(&stored.booking.confirmation);
                Ok(stored)
            }
            Target::Unclear(outcome) => Err(Box::new(outcome.into())),
            Target::WrongGuess(guess, guesses) => Err(Box::new(Plan {
                outcome: BookingResult::NotFound,
                writes: self.wrong_guess(&[&guess], &guesses).into_iter().collect(),
            })),
        }
    }
}
