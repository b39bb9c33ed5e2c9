//! A caller's upcoming bookings, from the copies that are read together with the caller.

use orbit_hooks_records::Error;

use crate::{
    bookings::{
        booking::{Booking, StoredBooking},
        records::CALLERS_COPY,
    },
    businesses::Businesses,
    callers::{Caller, read_caller},
    config::{Agent, Phone},
};

/// Those that are still to come at this business, earliest first.
pub(crate) fn upcoming(
    businesses: &Businesses,
    agent: &Agent,
    caller: &Caller,
) -> Result<Vec<StoredBooking>, Error> {
    let now = businesses.clock().business();
    let mut upcoming = Vec::new();
    for item in caller
        .copies
        .iter()
        .filter(|item| CALLERS_COPY.has(&item.key))
    {
        upcoming.extend(StoredBooking::of(businesses.records.decode(item.clone())?));
    }
    upcoming.retain(|stored| stored.booking.agent == agent.id && stored.booking.place.end > now);
    upcoming.sort_by_key(|stored| stored.booking.place.start);
    Ok(upcoming)
}

/// A caller and their upcoming bookings, in one round trip.
pub async fn read_caller_and_bookings(
    businesses: &Businesses,
    agent: &Agent,
    phone: &Phone,
) -> Result<(Caller, Vec<Booking>), Error> {
    let caller = read_caller(businesses, agent, phone).await?;
    let stored = upcoming(businesses, agent, &caller)?;
    Ok((
        caller,
        stored.into_iter().map(|stored| stored.booking).collect(),
    ))
}
