//! Reads the bookings that a call may be about, whether or not the caller has proved them theirs.

use futures_util::future::{OptionFuture, try_join_all, try_join3};
use orbit_hooks_records::{Error, Record};

use crate::{
    bookings::{
        booking::{Booking, StoredBooking, read_stored_booking},
        rules::upcoming::upcoming,
    },
    callers::Caller,
    calls::{ActiveCall, WrongProofs},
};

/// What one round trip finds.
pub(crate) struct OwnBookings {
    pub(crate) caller: Option<Caller>,
    /// The number's upcoming bookings, and those that this call made or named. Earliest first.
    pub(crate) all: Vec<StoredBooking>,
    /// How many upcoming bookings the number has.
    pub(crate) held_by_number: usize,
    /// The number's count, where there is a proof to judge.
    pub(crate) wrong_proofs: Option<Record<WrongProofs>>,
}

impl OwnBookings {
    pub(crate) fn bookings(&self) -> impl Iterator<Item = &Booking> {
        self.all.iter().map(|stored| &stored.booking)
    }
}

impl ActiveCall<'_> {
    pub(crate) async fn own_bookings(&self, offers_proof: bool) -> Result<OwnBookings, Error> {
        let mut codes: Vec<_> = self.record.confirmations.iter().collect();
        // With a number, what the call made comes with the caller.
        if self.number().is_none() {
            let made = self.record.made.iter().map(|(code, _)| code);
            codes.extend(made.filter(|code| !self.record.confirmations.contains(code)));
        }
        let named = try_join_all(
            codes
                .iter()
                .map(|code| read_stored_booking(self.businesses, code)),
        );
        let wrong_proofs = async {
            let key = self.wrong_proofs_key(offers_proof);
            OptionFuture::from(key.map(|key| self.businesses.records.read(key)))
                .await
                .transpose()
        };
        let (caller, named, wrong_proofs) = try_join3(self.caller(), named, wrong_proofs).await?;
        let mut all = match &caller {
            Some(caller) => upcoming(self.businesses, self.agent, caller)?,
            None => Vec::new(),
        };
        let held_by_number = all.len();
        all.retain(|stored| !codes.contains(&&stored.booking.confirmation));
        all.extend(
            named
                .into_iter()
                .flatten()
                .filter(|stored| self.is_upcoming(&stored.booking)),
        );
        all.sort_by_key(|stored| stored.booking.place.start);
        Ok(OwnBookings {
            caller,
            all,
            held_by_number,
            wrong_proofs,
        })
    }

    pub(crate) fn is_upcoming(&self, booking: &Booking) -> bool {
        !booking.cancelled
            && booking.agent == self.agent.id
            && booking.place.end > self.businesses.clock().business()
    }
}
