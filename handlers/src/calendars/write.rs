//! Brings bookings' events up to date, whatever has happened to the bookings since they were last written.

use std::{
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    time::Duration,
};

use futures_util::{StreamExt, stream};
use jiff::SignedDuration;
use orbit_hooks_app::Error;

use super::{
    config::CalendarKind,
    providers::{
        caldav::Caldav,
        connection::{Connection, Failed},
        google::Google,
        snapshot::BookingEvent,
    },
    rules::copies::{CopyClaim, Destination, EventWrite, claim_copy, settle_copy},
};
use crate::{businesses::Businesses, speech::Confirmation};

/// Well inside the lease.
const TIMEOUT: Duration = Duration::from_secs(10);
const WRITES_AT_ONCE: usize = 4;
/// After this many, the calendar is left alone until the next sync.
const MAX_FAILURES: usize = 8;

/// Returns `false` if another worker is writing the same event.
pub(super) async fn write_event(
    businesses: &Businesses,
    connection: &Connection<'_>,
    destination: &Destination<'_>,
    confirmation: &Confirmation,
) -> Result<bool, Error> {
    loop {
        let connection = connection.within(TIMEOUT);
        let lease = match claim_copy(businesses, destination, confirmation).await? {
            CopyClaim::UpToDate => return Ok(true),
            CopyClaim::Busy => return Ok(false),
            CopyClaim::Write(lease) => lease,
        };
        let written = send(businesses, &connection, &lease, confirmation).await;
        let outcome = written
            .as_ref()
            .copied()
            .map_err(|failed| (failed.effect, failed.error.to_string()));
        settle_copy(businesses, &lease, &outcome).await?;
        written.map_err(|failed| failed.error)?;
        if !lease.needs_another {
            return Ok(true);
        }
    }
}

/// Returns the generation that the event's id has from now on.
async fn send(
    businesses: &Businesses,
    connection: &Connection<'_>,
    lease: &EventWrite,
    confirmation: &Confirmation,
) -> Result<u32, Failed> {
    let copy = &lease.copy;
    let now = businesses.clock().business();
    let interval = copy
        .interval
        .clone()
        .unwrap_or(now..now + SignedDuration::from_mins(1));
    let is_google = connection.calendar.kind == CalendarKind::Google;
    let event = match &lease.subject {
        Some(subject) => subject.event.clone().with_notice(),
        None if lease.anonymous => BookingEvent::anonymous(interval),
        None => {
            // Providers keep a deleted event in a bin, so it loses its details first.
            let blank = BookingEvent::blank(interval);
            return if is_google {
                Google(connection).remove(confirmation, copy, &blank).await
            } else {
                Caldav(connection).remove(confirmation, copy, &blank).await
            };
        }
    };
    if is_google {
        Google(connection).write(confirmation, copy, &event).await
    } else {
        Caldav(connection).write(confirmation, copy, &event).await
    }
}

/// Writes as many of `due` as there is time for. Each comes with how often it has failed, and those that keep
/// failing go last, so that they hold up no other.
pub(super) async fn write_events(
    businesses: &Businesses,
    connection: &Connection<'_>,
    destination: &Destination<'_>,
    mut due: Vec<(u32, &Confirmation)>,
) -> Result<(), Error> {
    due.sort_by_key(|(failures, _)| *failures);
    let failures = &AtomicUsize::new(0);
    let mut writes = Vec::new();
    for (_, confirmation) in due {
        writes.push(async move {
            if connection.deadline.remaining() <= TIMEOUT || failures.load(Relaxed) >= MAX_FAILURES
            {
                return Ok(());
            }
            let written = write_event(businesses, connection, destination, confirmation).await;
            failures.fetch_add(usize::from(written.is_err()), Relaxed);
            written.map(drop)
        });
    }
    // Those under way are left to finish, so that none keeps its lease for nothing.
    let outcomes: Vec<_> = stream::iter(writes)
        .buffer_unordered(WRITES_AT_ONCE)
        .collect()
        .await;
    outcomes.into_iter().collect()
}
