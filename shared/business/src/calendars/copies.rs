//! Lets one worker at a time bring a booking's event up to date, so that no older write can land last.

use std::collections::BTreeMap;

use futures_util::future::try_join;
use jiff::SignedDuration;
use orbit_hooks_agent_config::Calendar;
use orbit_hooks_backend::Key;
use orbit_hooks_records::Error;

use crate::{
    diary::booking::{Booking, StoredBooking, read_stored_booking},
    diary::confirmation::Confirmation,
    people::event_copy::EventCopy,
    records::{
        business::Business,
        keys::{self, CallerId, link},
    },
};

/// Longer than a worker waits for a calendar.
const LEASE: SignedDuration = SignedDuration::from_secs(20);

pub enum CopyClaim {
    UpToDate,
    Busy,
    /// Write the event, then call [`settle_copy`].
    Write {
        /// As it was before the claim.
        copy: EventCopy,
        /// `None` where the calendar should have no event for it, or none with anyone's details.
        booking: Option<Box<Booking>>,
        /// The booking was erased after it took place, so its event stays and loses its details.
        anonymous: bool,
    },
}

fn partition(calendar: &Calendar) -> String {
    format!("{}{}", keys::EVENT_COPIES, calendar.key)
}

fn key(calendar: &Calendar, confirmation: &Confirmation) -> Key {
    Key::new(partition(calendar), confirmation.to_string())
}

/// By confirmation, those that were written to `target`.
pub async fn copies(
    business: &Business,
    calendar: &Calendar,
    target: &str,
) -> Result<BTreeMap<String, EventCopy>, Error> {
    let all = business.records.all::<EventCopy>(&partition(calendar), None).await?;
    Ok(all
        .into_iter()
        .filter_map(|read| Some((read.key.sk, read.value.filter(|copy| copy.target == target)?)))
        .collect())
}

pub async fn claim_copy(
    business: &Business,
    calendar: &Calendar,
    target: &str,
    confirmation: &Confirmation,
) -> Result<CopyClaim, Error> {
    let key = key(calendar, confirmation);
    let decide = || async {
        let (read, stored) = try_join(
            business.records.read::<EventCopy>(key.clone()),
            read_stored_booking(business, confirmation),
        )
        .await?;
        let copy = read.value.clone().filter(|copy| copy.target == target).unwrap_or_default();
        let belongs = |it: &&Booking| {
            !it.cancelled
                && it.agent == calendar.agent
                && (calendar.staff.is_none() || calendar.staff == it.place.staff)
        };
        let booking = stored.as_ref().map(|stored| &stored.booking).filter(belongs);
        let is_over = copy.interval.as_ref().is_some_and(|it| it.end <= business.clock().business());
        let anonymous = stored.is_none() && is_over;
        let is_current = copy.revision == booking.map(|it| it.revision)
            && (anonymous || copy.interval.is_some() == booking.is_some());
        if is_current && !copy.unfinished {
            return Ok((Vec::new(), CopyClaim::UpToDate));
        }
        if copy.writing_until > Some(business.clock().real()) {
            return Ok((Vec::new(), CopyClaim::Busy));
        }
        let lasts = booking.and_then(|it| {
            business.records.days_after(it.place.end, business.config().retention.booking_days)
        });
        let expires_at = lasts.max(read.expires_at);
        let writing_until = Some(business.clock().real() + LEASE);
        let claimed = EventCopy { target: target.into(), unfinished: true, writing_until, ..copy.clone() };
        let mut writes = vec![read.replace(&claimed, expires_at)];
        // Before the details leave, so that any erasure from now on finds the event.
        let numbers = booking.into_iter().flat_map(|it| it.owner.iter().chain(&it.callback));
        writes.extend(numbers.map(|phone| link(&CallerId::of(phone), &key, expires_at)));
        writes.extend(stored.as_ref().map(StoredBooking::check));
        Ok((writes, CopyClaim::Write { copy, booking: booking.cloned().map(Box::new), anonymous }))
    };
    business.records.transact(decide).await
}

/// Ends a claim. `written` is the event's generation, or `None` if the write is known to have failed.
pub async fn settle_copy(
    business: &Business,
    calendar: &Calendar,
    confirmation: &Confirmation,
    claim: &CopyClaim,
    written: Option<u32>,
) -> Result<(), Error> {
    let CopyClaim::Write { copy: before, booking, anonymous } = claim else { return Ok(()) };
    let note = || async {
        let read = business.records.read::<EventCopy>(key(calendar, confirmation)).await?;
        let mut copy = EventCopy { writing_until: None, ..read.value.clone().unwrap_or_default() };
        if let Some(generation) = written {
            copy.interval =
                booking.as_ref().map(|it| it.place.interval()).or(copy.interval.filter(|_| *anonymous));
            (copy.generation, copy.revision) = (generation, booking.as_ref().map(|it| it.revision));
            copy.unfinished = copy.erasures != before.erasures;
        }
        Ok((vec![read.replace(&copy, read.expires_at)], ()))
    };
    business.records.transact(note).await
}
