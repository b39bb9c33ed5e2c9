//! Tells a caller of the bookings that they have proved to be theirs.

use std::sync::{Mutex, PoisonError};

use futures_util::future::join;
use orbit_hooks_records::Error;

use super::{
    own_bookings::OwnBookings,
    request::{BookingResult, Described, Heard, ProofOutcome},
    target::Meant,
};
use crate::{callers::Caller, calls::ActiveCall};

/// What a caller may be told.
#[non_exhaustive]
pub struct Lookup {
    /// `None` where their number is not known.
    pub caller: Option<Caller>,
    /// Their upcoming bookings.
    pub heard: Heard,
}

impl ActiveCall<'_> {
    /// Looks the caller up. A right proof in `described` costs no further round trip, and lasts for the call.
    pub async fn look_up(&mut self, described: &Described) -> Result<Lookup, Error> {
        let proof = &described.proof();
        let mut already_read = None;
        let mut offering = self.clone();
        if offering.offer(proof) {
            let (stored, own) = join(offering.try_save(), offering.own_bookings(true)).await;
            if let Some(saved) = stored? {
                *self = saved;
                already_read = Some(own?);
            }
        }
        let already_read = &Mutex::new(already_read);
        self.transact(|mut call| async move {
            let first_read = already_read
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .take();
            let mut own = match first_read {
                Some(own) => own,
                None => call.own_bookings(!proof.is_empty()).await?,
            };
            let before = call.record.clone();
            let outcome = call.judge(&mut own, proof);
            let is_kept = before.proofs.iter().any(|given| given.proof == *proof);
            let must_commit = call.record.wrong_proofs != before.wrong_proofs
                || match outcome {
                    ProofOutcome::Right => !is_kept,
                    ProofOutcome::Wrong | ProofOutcome::TooManyWrong => is_kept,
                    // A name that proved nothing may not stay in the record of a private call.
                    ProofOutcome::Missing => is_kept && call.is_private(own.caller.as_ref()),
                };
            let lookup = call.lookup_of(own, outcome);
            Ok((call, must_commit.then(Vec::new), lookup))
        })
        .await
    }

    /// As [`ActiveCall::look_up`], for a caller who gives a confirmation. A wrong one gives the inner error.
    pub async fn look_up_with(
        &mut self,
        confirmation: &str,
    ) -> Result<Result<Lookup, BookingResult>, Error> {
        self.transact(|mut call| async move {
            let meant = Meant {
                confirmation: Some(confirmation),
                described: &Described::default(),
                earlier: None,
            };
            let (mut own, target) = call.target(meant).await?;
            let lookup = match target {
                Ok(stored) if stored.booking.cancelled => Err(BookingResult::NotFound),
                Ok(stored) => {
                    own.all
                        .retain(|other| other.booking.confirmation != stored.booking.confirmation);
                    own.all.push(stored);
                    own.all.sort_by_key(|stored| stored.booking.place.start);
                    Ok(call.lookup_of(own, ProofOutcome::Right))
                }
                Err(outcome) => Err(outcome),
            };
            Ok((call, Some(Vec::new()), lookup))
        })
        .await
    }

    fn lookup_of(&self, own: OwnBookings, proof: ProofOutcome) -> Lookup {
        let heard = self.heard(own.bookings(), proof);
        Lookup {
            caller: own.caller,
            heard,
        }
    }
}
