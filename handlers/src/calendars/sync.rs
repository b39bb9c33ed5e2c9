//! One calendar's sync: busy time in, missing events out, and what disagrees with the diary.

use std::{collections::BTreeMap, ops::Range, time::Duration};

use futures_util::{StreamExt, TryStreamExt, future::join, stream};
use jiff::Timestamp;
use orbit_hooks_app::{Context, Error};

use super::{
    config::{Calendar, CalendarKind},
    event_copy::EventCopy,
    former,
    providers::{
        caldav::Caldav,
        connection::Connection,
        google::Google,
        ics::IcsReader,
        snapshot::{Snapshot, copy_id},
    },
    rules::{
        busy::{Reading, copy_busy_times, window},
        conflicts::{Conflict, ConflictKind, set_conflicts},
        copies::{amend_copy, business_tag, copies},
        session_code::is_session,
        status::SyncOutcome,
        subject::{Booked, bookings_for, time_of},
    },
    strays,
    write::write_events,
};
use crate::{businesses::Businesses, config::Agent, speech::Confirmation};

const READ_TIMEOUT: Duration = Duration::from_secs(20);
/// Ends the work on former calendars early enough that one which hangs cannot fail the sync.
const FORMER_MARGIN: Duration = Duration::from_secs(5);
const READS_AT_ONCE: usize = 16;

/// The records of the events in one calendar, by confirmation.
type Copies = BTreeMap<String, (Confirmation, EventCopy)>;

fn by_confirmation(copies: impl IntoIterator<Item = (Confirmation, EventCopy)>) -> Copies {
    copies
        .into_iter()
        .map(|pair| (pair.0.to_string(), pair))
        .collect()
}

pub(super) async fn sync(
    context: &Context,
    businesses: &Businesses,
    calendar: &Calendar,
    time: Duration,
) -> Result<SyncOutcome, Error> {
    let connection = Connection::open(context, calendar).await?.within(time);
    let target = connection.target();
    let copies = copies(businesses, &calendar.key).await?;
    let (here, elsewhere): (Vec<_>, Vec<_>) = copies
        .into_iter()
        .partition(|(_, copy)| copy.target == target);
    let time = connection
        .deadline
        .remaining()
        .saturating_sub(FORMER_MARGIN);
    let clearing = former::clear(context, businesses, &calendar.key, &elsewhere, time);
    // What cannot be cleared is listed by itself, and does not make this calendar stale.
    let (outcome, _) = join(
        sync_current(businesses, &connection, by_confirmation(here)),
        clearing,
    )
    .await;
    outcome
}

async fn sync_current(
    businesses: &Businesses,
    connection: &Connection<'_>,
    before: Copies,
) -> Result<SyncOutcome, Error> {
    let calendar = connection.calendar;
    let agent = &businesses.config().agents[&calendar.agent];
    let window = window(businesses, agent);
    // The desk can book further ahead than callers, and those bookings are checked for conflicts too.
    let ends = bookings_for(businesses, calendar)
        .await?
        .into_iter()
        .map(|it| it.interval.end);
    let checked = window.start..ends.fold(window.end, Timestamp::max);
    let mut snapshot = match read(connection, agent, &checked).await {
        Ok(snapshot) => snapshot,
        Err(error) => {
            note_addresses(businesses, connection, &before).await?;
            return Err(error);
        }
    };
    add_written_events(businesses, agent, &before, &mut snapshot).await?;
    let reading = if snapshot.gap.is_some() {
        Reading::Partial
    } else {
        Reading::Whole
    };
    let whose = (
        calendar.key.as_str(),
        agent.id.as_str(),
        calendar.staff.as_ref(),
    );
    let full_days = copy_busy_times(businesses, whose, &window, &snapshot.busy, reading).await?;

    // Read after the busy times are in, so that no booking can slip between the two.
    let bookings = bookings_for(businesses, calendar).await?;
    let mut copies = before.clone();
    if calendar.write {
        let target = connection.target();
        let all = super::rules::copies::copies(businesses, &calendar.key).await?;
        copies = by_confirmation(all.into_iter().filter(|(_, copy)| copy.target == target));
    }
    let strays = strays::find(businesses, calendar, &snapshot.bookings, |it| {
        before.get(&it.to_string())
    })
    .await?;
    let strays = (reading == Reading::Whole).then_some(strays);
    // An event that was written while the calendar was being read proves nothing.
    let mut settled = before;
    settled.retain(|code, before| calendar.write && copies.get(code) == Some(before));
    let in_window: Vec<_> = bookings
        .iter()
        .filter(|it| it.interval.end <= checked.end)
        .collect();
    note_conflicts(businesses, calendar, &in_window, &settled, &snapshot).await?;
    note_addresses(businesses, connection, &copies).await?;
    let written = catch_up(businesses, connection, &bookings, &copies).await;

    let mut causes = Vec::new();
    causes.extend(
        snapshot
            .gap
            .map(|gap| format!("it was read only in part, so no time was freed: {gap}")),
    );
    if !full_days.is_empty() {
        let dates: Vec<_> = full_days.iter().take(10).map(ToString::to_string).collect();
        causes.push(format!(
            "the diary is too full to hold its busy times on {} (UTC)",
            dates.join(", ")
        ));
    }
    causes.extend(
        written
            .err()
            .map(|cause| format!("a booking's event could not be updated: {cause}")),
    );
    let error = (!causes.is_empty()).then(|| causes.join("; "));
    Ok(SyncOutcome {
        unreadable: snapshot.unreadable,
        error,
        strays,
    })
}

async fn read(
    connection: &Connection<'_>,
    agent: &Agent,
    window: &Range<Timestamp>,
) -> Result<Snapshot, Error> {
    let connection = connection.within(READ_TIMEOUT);
    let calendar = connection.calendar;
    let snapshot = if calendar.kind == CalendarKind::Google {
        Google(&connection).read(window, &agent.time_zone).await
    } else {
        let owner = calendar
            .email
            .clone()
            .or(Some(calendar.username.clone()).filter(|it| it.contains('@')));
        Caldav(&connection)
            .read(
                window,
                IcsReader::new(window.clone(), agent.time_zone.clone(), owner),
            )
            .await
    };
    snapshot.map_err(|failed| failed.error)
}

/// Makes busy time of the events that orbit-hooks wrote for any other business, on this stack or another, and
/// of the repeats that someone has added to this business's own.
async fn add_written_events(
    businesses: &Businesses,
    agent: &Agent,
    copies: &Copies,
    snapshot: &mut Snapshot,
) -> Result<(), Error> {
    let own_tag = &business_tag(&agent.id);
    let mut checks = Vec::new();
    for event in snapshot
        .bookings
        .iter()
        .filter(|event| !event.busy.is_empty())
    {
        checks.push(async move {
            let booked = match copies.get(&event.id.confirmation.to_string()) {
                // Another business's session can have the same code.
                _ if is_session(&event.id.confirmation) && !event.id.may_be_tagged(own_tag) => None,
                Some((_, copy)) => Some(copy.interval.as_ref().unwrap_or(&event.interval).clone()),
                None if event.id.may_be_tagged(own_tag) => {
                    time_of(businesses, agent, &event.id.confirmation).await?
                }
                None => None,
            };
            Ok::<_, Error>(
                booked.map_or_else(|| event.busy.clone(), |booked| event.busy_beside(&booked)),
            )
        });
    }
    let busy = stream::iter(checks)
        .buffer_unordered(READS_AT_ONCE)
        .try_concat()
        .await?;
    snapshot.busy.extend(busy);
    Ok(())
}

async fn note_conflicts(
    businesses: &Businesses,
    calendar: &Calendar,
    bookings: &[&Booked],
    copies: &Copies,
    snapshot: &Snapshot,
) -> Result<(), Error> {
    let is_whole = snapshot.gap.is_none();
    let mut conflicts = Vec::new();
    if !is_whole {
        // What was not read may be what they are about, so they last as long as their bookings do.
        conflicts = super::rules::conflicts::conflicts(businesses, &calendar.key).await?;
        conflicts.retain(|known| {
            bookings
                .iter()
                .any(|it| it.confirmation == known.confirmation && it.interval.start == known.start)
        });
    }
    let mut found: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for event in &snapshot.bookings {
        found
            .entry(event.id.text.as_str())
            .or_default()
            .push(&event.interval);
    }
    for Booked {
        code,
        confirmation,
        interval,
        ..
    } in bookings.iter().copied()
    {
        let mut kinds = Vec::new();
        if let Some((_, copy)) = copies.get(&code.to_string())
            && !copy.unfinished
            && copy.interval.as_ref() == Some(interval)
        {
            match found.get(copy_id(code, copy, copy.generation).as_str()) {
                None if is_whole => kinds.push(ConflictKind::Deleted),
                Some(found) if !found.contains(&interval) => kinds.push(ConflictKind::Moved),
                _ => {}
            }
        }
        if snapshot
            .busy
            .iter()
            .any(|it| it.start < interval.end && interval.start < it.end && !it.is_empty())
        {
            kinds.push(ConflictKind::Busy);
        }
        conflicts.extend(kinds.into_iter().map(|kind| Conflict {
            calendar: calendar.key.clone(),
            agent: calendar.agent.clone(),
            kind,
            confirmation: confirmation.clone(),
            start: interval.start,
            noticed_at: businesses.clock().real(),
        }));
    }
    Ok(set_conflicts(businesses, &calendar.key, &conflicts).await?)
}

/// Gives older records their address, and clears the obstacle of events whose calendar is back in config.
async fn note_addresses(
    businesses: &Businesses,
    connection: &Connection<'_>,
    copies: &Copies,
) -> Result<(), Error> {
    // Enough for most calendars in one sync, and few enough to leave time for its writes.
    const AT_MOST: usize = 500;
    let destination = connection.destination();
    let note = |copy: &mut EventCopy| {
        copy.address
            .get_or_insert_with(|| destination.address.clone());
        if !copy.unfinished {
            copy.obstacle = None;
        }
    };
    let mut notes = Vec::new();
    for (confirmation, copy) in copies.values().filter(|(_, copy)| copy.may_exist()) {
        if notes.len() < AT_MOST
            && (copy.address.is_none() || copy.obstacle.is_some() && !copy.unfinished)
        {
            notes.push(amend_copy(
                businesses,
                destination.key,
                &copy.target,
                confirmation,
                &note,
            ));
        }
    }
    Ok(stream::iter(notes)
        .buffer_unordered(READS_AT_ONCE)
        .try_collect()
        .await?)
}

/// Writes what the booking events have not: bookings from before the calendar was connected, erasures, and
/// failures. Once `write` is off, it still takes out the events that have stopped being true.
async fn catch_up(
    businesses: &Businesses,
    connection: &Connection<'_>,
    bookings: &[Booked],
    copies: &Copies,
) -> Result<(), Error> {
    let now = businesses.clock().business();
    let booked: BTreeMap<_, _> = bookings
        .iter()
        .map(|it| (it.code.to_string(), it))
        .collect();
    let mut due = Vec::new();
    for (code, (confirmation, copy)) in copies {
        let wanted = booked.get(code).copied();
        let differs = copy.interval.as_ref() != wanted.map(|it| &it.interval)
            || wanted.is_some_and(|it| it.revision.is_some() && it.revision != copy.revision);
        let is_missing = connection.calendar.write && wanted.is_some();
        if copy.unfinished || differs && (copy.is_open(now) || is_missing) {
            due.push((copy.failures, confirmation));
        }
    }
    if connection.calendar.write {
        let unwritten = bookings
            .iter()
            .filter(|it| !copies.contains_key(&it.code.to_string()));
        due.extend(unwritten.map(|it| (0, &it.code)));
    }
    write_events(businesses, connection, &connection.destination(), due).await
}
