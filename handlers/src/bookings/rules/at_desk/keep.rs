//! Settles a clash by leaving the booking where it is.

use orbit_hooks_records::Error;

use crate::{
    bookings::{
        booking::{Booking, read_stored_booking},
        rules::diary::{clash::clashes, clash_kept::keep_write},
    },
    businesses::Businesses,
    config::Agent,
    speech::Confirmation,
};

/// How keeping a booking ended.
#[non_exhaustive]
pub enum KeepOutcome {
    /// It clashed, and is no longer marked.
    Kept(Box<Booking>),
    /// It was not marked, so nothing changed.
    NoClash(Box<Booking>),
    /// It clashes with something other than what the person saw, so it is still marked.
    Outdated,
    /// This business has no such booking, or it is cancelled.
    NotFound,
}

/// Keeps a booking in spite of all that falls on it now. The booking itself does not change, so nobody is told.
///
/// `seen` is the [fingerprint](crate::bookings::rules::diary::clash::Clash::fingerprint) of the clash that the person was looking at.
pub async fn keep_booking(
    businesses: &Businesses,
    agent: &Agent,
    confirmation: &Confirmation,
    seen: Option<&str>,
) -> Result<KeepOutcome, Error> {
    let decide = || async {
        let stored = read_stored_booking(businesses, confirmation).await?;
        let Some(stored) =
            stored.filter(|it| !it.booking.cancelled && it.booking.agent == agent.id)
        else {
            return Ok((Vec::new(), KeepOutcome::NotFound));
        };
        let booking = &stored.booking;
        let found = clashes(businesses, agent, std::slice::from_ref(booking)).await?;
        let Some(clash) = found.of(booking) else {
            return Ok((Vec::new(), KeepOutcome::NoClash(Box::new(booking.clone()))));
        };
        if seen.is_some_and(|seen| seen != clash.fingerprint()) {
            return Ok((Vec::new(), KeepOutcome::Outdated));
        }
        let keep = keep_write(
            businesses,
            &agent.id,
            &booking.hold,
            &booking.place,
            &clash.causes,
        );
        Ok((
            vec![keep, stored.check()],
            KeepOutcome::Kept(Box::new(booking.clone())),
        ))
    };
    businesses.records.transact(decide).await
}
