//! Caps on how many bookings callers may hold, so that one of them cannot fill the diary.
//!
//! Each holds under races, because a booking's commit also rewrites the call's record, the number's profile
//! and the day's list of bookings from withheld numbers.

use futures_util::future::try_join_all;
use orbit_hooks_backend::Write;
use orbit_hooks_records::{Error, Record};

use super::{own_bookings::OwnBookings, request::Cap};
use crate::{
    bookings::{booking::read_stored_booking, records::WITHHELD_BOOKINGS},
    calls::ActiveCall,
    speech::Confirmation,
};

/// The bookings that withheld numbers have made today. `None` on any other call.
pub(crate) struct WithheldToday(Option<Record<Vec<Confirmation>>>);

impl ActiveCall<'_> {
    pub(crate) async fn withheld_today(&self) -> Result<WithheldToday, Error> {
        if !self.record.withheld {
            return Ok(WithheldToday(None));
        }
        let today = self
            .agent
            .time_zone
            .to_datetime(self.businesses.clock().business())
            .date();
        let key = WITHHELD_BOOKINGS.key(&self.agent.id, today);
        Ok(WithheldToday(Some(
            self.businesses.records.read(key).await?,
        )))
    }

    /// The cap that leaves no room for one more booking. What was cancelled no longer counts.
    pub(crate) async fn cap_reached(
        &mut self,
        own: &OwnBookings,
        withheld: &mut WithheldToday,
    ) -> Result<Option<Cap>, Error> {
        let rules = self.agent.booking();
        self.record
            .made
            .retain(|(made, _)| own.bookings().any(|booking| booking.confirmation == *made));
        if self.record.made.len() >= rules.max_per_call as usize {
            return Ok(Some(Cap::PerCall));
        }
        if own.held_by_number >= rules.max_per_caller as usize {
            return Ok(Some(Cap::PerCaller));
        }
        let Some(read) = &mut withheld.0 else {
            return Ok(None);
        };
        let listed = read.value.get_or_insert_default();
        let most = rules.max_withheld_per_day as usize;
        // Only a full list is worth the round trip that finds its cancellations.
        if listed.len() >= most {
            let reads = listed
                .iter()
                .map(|confirmation| read_stored_booking(self.businesses, confirmation));
            let bookings = try_join_all(reads)
                .await?
                .into_iter()
                .flatten()
                .map(|stored| stored.booking);
            *listed = bookings
                .filter(|booking| !booking.cancelled)
                .map(|booking| booking.confirmation)
                .collect();
        }
        Ok((listed.len() >= most).then_some(Cap::WithheldPerDay))
    }

    /// Counts a new booking against the caps.
    pub(crate) fn count_booking(
        &mut self,
        confirmation: &Confirmation,
        for_caller: bool,
        withheld: WithheldToday,
    ) -> Option<Write> {
        self.record.made.push((confirmation.clone(), for_caller));
        let read = withheld.0?;
        let mut listed = read.value.clone().unwrap_or_default();
        listed.push(confirmation.clone());
        Some(read.replace(&listed, self.businesses.records.in_days(2)))
    }
}
