//! The record of what a booking was kept in spite of.
//!
//! It is beside the booking and not in it, so a keep announces nothing and no call reads it. It is filed under
//! the booking's hold, which a move replaces, so it never follows a booking to another time. It names nobody.

use std::{collections::HashMap, ops::Range};

use jiff::{SignedDuration, Timestamp};
use orbit_hooks_backend::Write;
use orbit_hooks_records::{Error, Record, overwrite};

use super::{
    clash_causes::{Cause, against_config},
    slot::Slot,
};
use crate::{
    bookings::{booking::Booking, records::KEPT_CLASH},
    businesses::Businesses,
};

/// No booking lasts longer.
const LONGEST_BOOKING: SignedDuration = SignedDuration::from_hours(24);

pub(crate) fn keep_write(
    businesses: &Businesses,
    agent: &str,
    hold: &str,
    place: &Slot,
    causes: &[Cause],
) -> Write {
    let key = KEPT_CLASH.key(agent, format!("{:.0}#{hold}", place.start));
    overwrite(key, &causes, businesses.records.days_after(place.end, 1))
}

/// Whoever puts a booking outside hours means it to be there. One within hours needs no record.
pub(crate) fn keep_as_placed(businesses: &Businesses, booking: &Booking) -> Option<Write> {
    let causes = against_config(
        businesses.config().agents.get(&booking.agent)?,
        &booking.place,
    );
    (!causes.is_empty()).then(|| {
        keep_write(
            businesses,
            &booking.agent,
            &booking.hold,
            &booking.place,
            &causes,
        )
    })
}

/// The records of the bookings that may overlap `interval`, by the id of their hold.
pub(crate) async fn read_kept(
    businesses: &Businesses,
    agent: &str,
    interval: &Range<Timestamp>,
) -> Result<HashMap<String, Record<Vec<Cause>>>, Error> {
    let first = format!("{:.0}", interval.start - LONGEST_BOOKING);
    let last = format!("{:.0}", interval.end);
    let records = businesses
        .records
        .all(&KEPT_CLASH.partition(agent), Some((&first, &last)))
        .await?;
    let by_hold =
        |read: Record<Vec<Cause>>| Some((read.key.sk.split_once('#')?.1.to_owned(), read));
    Ok(records.into_iter().filter_map(by_hold).collect())
}

/// Takes time off that is being removed out of every keep, so that it is a new clash if it is added again.
pub(crate) async fn forget_time_off(
    businesses: &Businesses,
    agent: &str,
    id: &str,
    interval: &Range<Timestamp>,
) -> Result<(), Error> {
    let removed = Cause::TimeOff(id.into());
    let without = |read: &Record<Vec<Cause>>| {
        let mut causes = read
            .value
            .clone()
            .filter(|causes| causes.contains(&removed))?;
        causes.retain(|cause| *cause != removed);
        Some(if causes.is_empty() {
            read.delete()
        } else {
            read.replace(&causes, read.expires_at)
        })
    };
    for read in read_kept(businesses, agent, interval)
        .await?
        .values()
        .filter(|read| without(read).is_some())
    {
        let forget = || async {
            let fresh = businesses.records.read(read.key.clone()).await?;
            Ok((without(&fresh).into_iter().collect(), ()))
        };
        businesses.records.transact(forget).await?;
    }
    Ok(())
}
