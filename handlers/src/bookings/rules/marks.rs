//! Marks a booking as confirmed or as standing, or says who came. None changes the booking, so its revision stays.

use jiff::{SignedDuration, Timestamp};
use orbit_hooks_backend::{Expect, Write};
use orbit_hooks_records::Error;

use super::diary::changes::{save_booking, save_booking_until};
use crate::{
    bookings::{
        booking::{Attendance, Booking, Mark, StoredBooking},
        counting::count_change,
        records::BOOKING,
    },
    businesses::Businesses,
    config::Agent,
    speech::Confirmation,
};

/// For someone who comes before midnight to a booking just after it.
const EARLIEST_ARRIVAL: SignedDuration = SignedDuration::from_hours(6);

/// How marking who came ended.
pub enum MarkOutcome {
    /// It is marked as asked. This is the booking as it was before.
    Done(Box<Booking>),
    /// Nothing was changed, for this reason.
    Refused(&'static str),
    /// This business has no such booking.
    NotFound,
}

/// Says why `booking` cannot be marked so now, if it cannot.
pub(crate) fn may_mark(
    agent: &Agent,
    booking: &Booking,
    attendance: Attendance,
    now: Timestamp,
) -> Result<(), &'static str> {
    let date = |instant| agent.time_zone.to_datetime(instant).date();
    let start = booking.place.start;
    match attendance {
        _ if booking.cancelled => Err("the booking is cancelled"),
        Attendance::NoShow if now < start => Err("the booking has not begun"),
        Attendance::Arrived if date(now) < date(start - EARLIEST_ARRIVAL) => {
            Err("the booking is on a later day")
        }
        _ => Ok(()),
    }
}

/// `None` takes the mark off. Doing it again changes nothing.
pub async fn mark_attendance(
    businesses: &Businesses,
    agent: &Agent,
    confirmation: &Confirmation,
    attendance: Option<Attendance>,
) -> Result<MarkOutcome, Error> {
    let decide = || async {
        let read = businesses
            .records
            .read::<Booking>(BOOKING.key_in(confirmation))
            .await?;
        let Some(old) = read.value.filter(|it| it.agent == agent.id) else {
            return Ok((Vec::new(), MarkOutcome::NotFound));
        };
        if old.attendance == attendance {
            return Ok((Vec::new(), MarkOutcome::Done(Box::new(old))));
        }
        let now = businesses.clock().business();
        if let Some(Err(reason)) = attendance.map(|it| may_mark(agent, &old, it, now)) {
            return Ok((Vec::new(), MarkOutcome::Refused(reason)));
        }
        let new = Booking {
            attendance,
            mark: Some(Mark::Attendance(businesses.clock().real())),
            ..old.clone()
        };
        let mut writes = save_booking_until(businesses, &new, read.unchanged, read.expires_at);
        writes.extend(count_change(businesses, Some(&old), &new));
        Ok((writes, MarkOutcome::Done(Box::new(old))))
    };
    businesses.records.transact(decide).await
}

/// For a commit that notes that the customer has said that they are coming, or has put that in doubt.
pub(crate) fn confirm_writes(
    businesses: &Businesses,
    stored: &StoredBooking,
    confirmed: bool,
) -> Vec<Write> {
    if stored.booking.confirmed == confirmed {
        return vec![stored.check()];
    }
    let marked = Booking {
        confirmed,
        mark: Some(Mark::Confirmation(businesses.clock().real())),
        ..stored.booking.clone()
    };
    save_booking(businesses, &marked, stored.unchanged.clone())
}

/// Stores `booking` as it is under a new version, so that no change which was planned before can land.
pub(crate) fn stands_writes(
    businesses: &Businesses,
    booking: &Booking,
    unchanged: Expect,
) -> Vec<Write> {
    let marked = Booking {
        mark: Some(Mark::Stands),
        ..booking.clone()
    };
    save_booking(businesses, &marked, unchanged)
}
