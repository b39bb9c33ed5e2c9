//! Reads and cancels bookings, whoever made them.

use std::{collections::HashSet, ops::Range};

use jiff::Timestamp;
use orbit_hooks_records::Error;

use super::to_tell::note_to_tell;
use crate::{
    bookings::{
        booking::{Actor, Booking, read_stored_booking},
        records::{BOOKING, CANCELLATION},
        rules::diary::{
            changes::cancel_writes,
            days::{Hold, read_diary},
            slot::Slot,
        },
    },
    businesses::Businesses,
    config::Agent,
    speech::Confirmation,
};

/// Why a time that looks free is refused, for the person at the desk.
pub const DAY_IS_FULL: &str = "that day is full: it has reached the diary's size limit of about 1,900 bookings, \
    counted from midnight UTC. Cancel a booking, or move one to another day, to make room";

/// Something that takes up time in the diary.
pub enum Entry {
    /// A booking that stands.
    Booking(Box<Booking>),
    /// Time that the desk closed.
    TimeOff(Slot),
}

/// A booking, even if it is cancelled.
pub async fn read_booking(
    businesses: &Businesses,
    confirmation: &Confirmation,
) -> Result<Option<Booking>, Error> {
    Ok(read_stored_booking(businesses, confirmation)
        .await?
        .map(|stored| stored.booking))
}

/// Those of these bookings that are still stored, in the same order.
pub(crate) async fn read_bookings<'a>(
    businesses: &Businesses,
    confirmations: impl IntoIterator<Item = &'a Confirmation>,
) -> Result<Vec<Booking>, Error> {
    let mut keys = Vec::new();
    for confirmation in confirmations {
        keys.push(BOOKING.key_in(confirmation));
    }
    businesses.records.values_of(keys).await
}

/// The bookings of these holds, in the same order, without any that has moved or gone since.
pub(crate) async fn bookings_in(
    businesses: &Businesses,
    holds: &[&Hold],
) -> Result<Vec<Booking>, Error> {
    let confirmations: Vec<_> = holds
        .iter()
        .filter_map(|hold| hold.confirmation.as_ref())
        .collect();
    let ids: HashSet<_> = holds.iter().map(|hold| &hold.id).collect();
    let mut bookings = read_bookings(businesses, confirmations).await?;
    bookings.retain(|booking| !booking.cancelled && ids.contains(&booking.hold));
    Ok(bookings)
}

/// Returns the booking as it was before, so `cancelled` says whether it already had been.
pub async fn cancel_booking(
    businesses: &Businesses,
    confirmation: &Confirmation,
) -> Result<Option<Booking>, Error> {
    cancel_booking_if(businesses, confirmation, |_| true).await
}

/// As [`cancel_booking`], but a booking that `is_meant` does not accept is left as it is.
pub(crate) async fn cancel_booking_if(
    businesses: &Businesses,
    confirmation: &Confirmation,
    is_meant: impl Fn(&Booking) -> bool,
) -> Result<Option<Booking>, Error> {
    let cancel = || async {
        let stored = read_stored_booking(businesses, confirmation).await?;
        let standing = stored
            .as_ref()
            .filter(|stored| !stored.booking.cancelled && is_meant(&stored.booking));
        let mut writes = Vec::new();
        if let Some(stored) = standing {
            let old = &stored.booking;
            writes = cancel_writes(businesses, stored, Actor::Desk);
            if let Some(agent) = businesses.config().agents.get(&old.agent) {
                let cancelled = Booking {
                    cancelled: true,
                    ..old.clone()
                };
                writes.extend(note_to_tell(businesses, agent, (old, &cancelled)).await?);
            }
        }
        Ok((writes, stored.map(|stored| stored.booking)))
    };
    businesses.records.transact(cancel).await
}

/// The bookings that were cancelled at or after `since`, in that order.
pub async fn cancelled_since(
    businesses: &Businesses,
    agent: &Agent,
    since: Timestamp,
) -> Result<Vec<Booking>, Error> {
    let partition = CANCELLATION.partition(&agent.id);
    let first = format!("{since:.0}");
    let listed = businesses
        .records
        .all::<()>(&partition, Some((&first, "~")))
        .await?;
    let confirmations: Vec<_> = listed
        .iter()
        .filter_map(|it| Confirmation::heard(it.key.sk.split_once('#')?.1))
        .collect();
    read_bookings(businesses, &confirmations).await
}

/// Bookings and time off that overlap `interval`, earliest first.
pub async fn entries(
    businesses: &Businesses,
    agent: &Agent,
    interval: &Range<Timestamp>,
) -> Result<Vec<Entry>, Error> {
    let Overview {
        bookings, time_off, ..
    } = overview(businesses, agent, interval, None, usize::MAX).await?;
    let bookings = bookings
        .into_iter()
        .map(|booking| Entry::Booking(Box::new(booking)));
    let mut entries: Vec<_> = time_off
        .into_iter()
        .map(Entry::TimeOff)
        .chain(bookings)
        .collect();
    entries.sort_by_key(|entry| match entry {
        Entry::Booking(booking) => booking.place.start,
        Entry::TimeOff(place) => place.start,
    });
    Ok(entries)
}

/// All that takes up time in an interval. Each list has the earliest first.
#[non_exhaustive]
pub struct Overview {
    /// The first of the bookings that stand.
    pub bookings: Vec<Booking>,
    /// How many there are in all.
    pub booking_count: usize,
    /// Time that the desk closed.
    pub time_off: Vec<Slot>,
    /// Time that a calendar has made busy.
    pub busy: Vec<Slot>,
    /// Whether some of the interval is on a day that [can store no more](DAY_IS_FULL).
    pub is_full: bool,
}

/// Reads up to `limit` bookings. With `staff`, only that person's count.
pub async fn overview(
    businesses: &Businesses,
    agent: &Agent,
    interval: &Range<Timestamp>,
    staff: Option<&String>,
    limit: usize,
) -> Result<Overview, Error> {
    let diary = read_diary(businesses, &agent.id, interval).await?;
    let mut booked = Vec::new();
    let mut time_off = Vec::new();
    let mut busy = Vec::new();
    for hold in diary.holds(interval) {
        match hold.confirmation {
            _ if staff.is_some_and(|key| !hold.place.people(agent).contains(key)) => {}
            Some(_) => booked.push(hold),
            None if hold.is_cancelled_session() => {}
            None if hold.calendar.is_some() => busy.push(hold.place.clone()),
            None => time_off.push(hold.place.clone()),
        }
    }
    let booking_count = booked.len();
    booked.truncate(limit);
    let is_full = !diary.full_days(agent, interval).is_empty();
    Ok(Overview {
        bookings: bookings_in(businesses, &booked).await?,
        booking_count,
        time_off,
        busy,
        is_full,
    })
}
