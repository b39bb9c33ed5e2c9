//! Reads and cancels bookings, whoever made them.

use std::ops::Range;

use futures_util::{StreamExt, TryStreamExt, stream};
use jiff::Timestamp;
use orbit_hooks_agent_config::Agent;
use orbit_hooks_records::Error;

use crate::{
    diary::booking::{Actor, Booking, read_stored_booking},
    diary::changes::cancel_writes,
    diary::confirmation::Confirmation,
    diary::days::{Hold, read_diary},
    diary::slot::Slot,
    records::business::Business,
    records::keys,
};

/// Something that takes up time in the diary.
pub enum Entry {
    /// A booking that stands.
    Booking(Box<Booking>),
    /// Time that the desk closed.
    TimeOff(Slot),
}

/// A booking, even if it is cancelled.
pub async fn read_booking(
    business: &Business,
    confirmation: &Confirmation,
) -> Result<Option<Booking>, Error> {
    Ok(read_stored_booking(business, confirmation).await?.map(|stored| stored.booking))
}

/// Returns the booking as it was before, so `cancelled` says whether it already had been.
pub async fn cancel_booking(
    business: &Business,
    confirmation: &Confirmation,
) -> Result<Option<Booking>, Error> {
    let cancel = || async {
        let stored = read_stored_booking(business, confirmation).await?;
        let standing = stored.as_ref().filter(|stored| !stored.booking.cancelled);
        let writes = standing.map(|stored| cancel_writes(business, stored, Actor::Desk)).unwrap_or_default();
        Ok((writes, stored.map(|stored| stored.booking)))
    };
    business.records.transact(cancel).await
}

/// The bookings that were cancelled at or after `since`, in that order.
pub async fn cancelled_since(
    business: &Business,
    agent: &Agent,
    since: Timestamp,
) -> Result<Vec<Booking>, Error> {
    let (partition, first) = (keys::cancellations(&agent.id), format!("{since:.0}"));
    let listed = business.records.all::<()>(&partition, Some((&first, "~"))).await?;
    let confirmations = listed.iter().filter_map(|it| Confirmation::heard(it.key.sk.split_once('#')?.1));
    let reads: Vec<_> =
        confirmations.map(|code| async move { read_booking(business, &code).await }).collect();
    let bookings: Vec<_> = stream::iter(reads).buffered(16).try_collect().await?;
    Ok(bookings.into_iter().flatten().collect())
}

/// Bookings and time off that overlap `interval`, earliest first.
pub async fn entries(
    business: &Business,
    agent: &Agent,
    interval: &Range<Timestamp>,
) -> Result<Vec<Entry>, Error> {
    let diary = read_diary(business, &agent.id, interval).await?;
    let entry = |hold: Hold| async move {
        match &hold.confirmation {
            None => Ok::<_, Error>(hold.calendar.is_none().then(|| Entry::TimeOff(hold.place.clone()))),
            Some(confirmation) => {
                let booking = read_booking(business, confirmation).await?;
                Ok(booking
                    .filter(|booking| booking.hold == hold.id)
                    .map(|booking| Entry::Booking(Box::new(booking))))
            }
        }
    };
    let mut reads = Vec::new();
    for hold in diary.holds(interval) {
        reads.push(entry(hold.clone()));
    }
    let entries: Vec<_> = stream::iter(reads).buffered(16).try_collect().await?;
    Ok(entries.into_iter().flatten().collect())
}

/// The time in `interval` that calendars have made busy, earliest first.
pub async fn busy_times(
    business: &Business,
    agent: &Agent,
    interval: &Range<Timestamp>,
) -> Result<Vec<Slot>, Error> {
    let diary = read_diary(business, &agent.id, interval).await?;
    Ok(diary
        .holds(interval)
        .into_iter()
        .filter(|hold| hold.calendar.is_some())
        .map(|hold| hold.place.clone())
        .collect())
}
