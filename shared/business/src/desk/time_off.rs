//! Time that is closed to new bookings.

use std::ops::Range;

use jiff::{SignedDuration, Timestamp};
use orbit_hooks_agent_config::Agent;
use orbit_hooks_records::Error;

use crate::{
    desk::bookings::{Entry, entries},
    diary::booking::Booking,
    diary::days::{Hold, edit_diary, read_diary},
    diary::slot::{Slot, SlotQuery},
    records::business::Business,
    records::keys,
};

const DAY: SignedDuration = SignedDuration::from_hours(24);

/// Time to close or to open again.
pub struct TimeOff {
    /// When.
    pub interval: Range<Timestamp>,
    /// The whole business where there is none.
    pub wanted: SlotQuery,
}

/// Closes an interval to new bookings, and returns those that are already in it.
pub async fn block(business: &Business, agent: &Agent, off: &TimeOff) -> Result<Vec<Booking>, Error> {
    let staff = &off.wanted.staff;
    let (start, end) = (off.interval.start, off.interval.end);
    let id = keys::digest(&[&start.to_string(), &end.to_string(), staff.as_deref().unwrap_or_default()]);
    let place = Slot { start, end, staff: staff.clone(), service: None };
    let hold = Hold::time_off(id, place, None);
    edit_days(business, agent, &off.interval, |holds| {
        holds.retain(|other| other.id != hold.id);
        holds.push(hold.clone());
    })
    .await?;
    let clashes =
        entries(business, agent, &off.interval).await?.into_iter().filter_map(|entry| match entry {
            Entry::Booking(booking) if staff.is_none() || *staff == booking.place.staff => Some(*booking),
            _ => None,
        });
    Ok(clashes.collect())
}

/// Removes, whole, each stretch of the same person's time off that overlaps. Returns them.
pub async fn unblock(business: &Business, agent: &Agent, off: &TimeOff) -> Result<Vec<Slot>, Error> {
    let diary = read_diary(business, &agent.id, &off.interval).await?;
    let mut removed = Vec::new();
    for hold in diary.holds(&off.interval) {
        if hold.confirmation.is_none() && hold.calendar.is_none() && hold.place.staff == off.wanted.staff {
            edit_days(business, agent, &hold.place.interval(), |holds| {
                holds.retain(|other| other.id != hold.id)
            })
            .await?;
            removed.push(hold.place.clone());
        }
    }
    Ok(removed)
}

/// Edits a day at a time, since a long holiday has more days than one commit takes.
async fn edit_days(
    business: &Business,
    agent: &Agent,
    interval: &Range<Timestamp>,
    change: impl Fn(&mut Vec<Hold>),
) -> Result<(), Error> {
    let mut start = interval.start;
    while start < interval.end {
        let piece = start..interval.end.min(start + DAY);
        edit_diary(business, &agent.id, &piece, &change).await?;
        start = piece.end;
    }
    Ok(())
}
