//! One calendar's sync: busy time in, missing events out, and what disagrees with the diary.

use std::{
    collections::BTreeMap,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    time::Duration,
};

use futures_util::{StreamExt, stream};
use orbit_hooks_agent_config::{Calendar, CalendarKind};
use orbit_hooks_app::{Context, Error};
use orbit_hooks_business::{
    Business, Confirmation,
    calendars::{self, Booked, Conflict, ConflictKind, EventCopy},
};

use super::{
    caldav::Caldav,
    connection::Connection,
    google::Google,
    ics::IcsReader,
    write::{self, write_event},
};

const READ_TIMEOUT: Duration = Duration::from_secs(20);
const WRITES_AT_ONCE: usize = 4;
/// After this many, the calendar is left alone until the next sync.
const MAX_FAILURES: usize = 4;

/// Returns the events that could not be read.
pub(super) async fn sync(
    context: &Context,
    business: &Business,
    calendar: &Calendar,
    time: Duration,
) -> Result<Vec<String>, Error> {
    let (agent, connection) =
        (&business.config().agents[&calendar.agent], Connection::open(context, calendar).await?.within(time));
    let (window, target) = (calendars::window(business, agent), connection.target());
    let copies = || async {
        if calendar.write {
            calendars::copies(business, calendar, &target).await
        } else {
            Ok(BTreeMap::new())
        }
    };
    let (before, reading) = (copies().await?, connection.within(READ_TIMEOUT));
    let snapshot = match calendar.kind {
        CalendarKind::Google => Google(&reading).read(&window, &agent.time_zone).await,
        _ => {
            let owner =
                calendar.email.clone().or(Some(calendar.username.clone()).filter(|name| name.contains('@')));
            Caldav(&reading)
                .read(&window, IcsReader::new(window.clone(), agent.time_zone.clone(), owner))
                .await
        }
    };
    let snapshot = snapshot.map_err(|failed| failed.error)?;
    calendars::copy_busy_times(
        business,
        (&calendar.key, &agent.id, calendar.staff.as_ref()),
        &window,
        &snapshot.busy,
    )
    .await?;

    // Read after the busy times are in, so that no booking can slip between the two.
    let (bookings, copies) = (calendars::bookings_for(business, calendar).await?, copies().await?);
    let mut conflicts = Vec::new();
    for Booked { confirmation, interval } in bookings.iter().filter(|it| it.interval.end <= window.end) {
        let code = confirmation.to_string();
        let is_written = |copy: &&EventCopy| !copy.unfinished && copy.interval.as_ref() == Some(interval);
        // An event that was written while the calendar was being read proves nothing.
        let copy = copies.get(&code).filter(is_written).filter(|copy| before.get(&code) == Some(copy));
        let edit = copy.and_then(|_| match snapshot.own.get(&code) {
            None => Some(ConflictKind::Deleted),
            Some(found) => (found != interval).then_some(ConflictKind::Moved),
        });
        let covered = snapshot
            .busy
            .iter()
            .any(|busy| busy.start < interval.end && interval.start < busy.end && !busy.is_empty());
        conflicts.extend(edit.into_iter().chain(covered.then_some(ConflictKind::Busy)).map(|kind| {
            let (calendar, agent, noticed_at) =
                (calendar.key.clone(), agent.id.clone(), context.clock().real());
            Conflict {
                calendar,
                agent,
                kind,
                confirmation: confirmation.clone(),
                start: interval.start,
                noticed_at,
            }
        }));
    }
    calendars::set_conflicts(business, &calendar.key, &conflicts).await?;
    if calendar.write {
        catch_up(business, &connection, &bookings, &copies).await?;
    }
    Ok(snapshot.unreadable)
}

/// Writes what the booking events have not: bookings from before the calendar was connected, erasures, and failures.
async fn catch_up(
    business: &Business,
    connection: &Connection<'_>,
    bookings: &[Booked],
    copies: &BTreeMap<String, EventCopy>,
) -> Result<(), Error> {
    let (now, booked): (_, BTreeMap<_, _>) = (
        business.clock().business(),
        bookings.iter().map(|it| (it.confirmation.to_string(), &it.interval)).collect(),
    );
    let is_stray = |code: &String, copy: &EventCopy| {
        copy.interval.as_ref().is_some_and(|it| it.end > now) && !booked.contains_key(code)
    };
    let stale = copies
        .iter()
        .filter(|(code, copy)| copy.unfinished || is_stray(code, copy))
        .filter_map(|(code, _)| Confirmation::heard(code));
    let is_missing = |it: &&Booked| {
        copies
            .get(&it.confirmation.to_string())
            .is_none_or(|copy| !copy.unfinished && copy.interval.as_ref() != Some(&it.interval))
    };
    let due: Vec<_> =
        stale.chain(bookings.iter().filter(is_missing).map(|it| it.confirmation.clone())).collect();
    let (mut writes, failures) = (Vec::new(), &AtomicUsize::new(0));
    for confirmation in &due {
        // What there is no time for is left to the next sync.
        writes.push(async move {
            let has_time =
                connection.deadline.remaining() > write::TIMEOUT && failures.load(Relaxed) < MAX_FAILURES;
            if has_time {
                write_event(business, connection, confirmation)
                    .await
                    .map(drop)
                    .inspect_err(|_| _ = failures.fetch_add(1, Relaxed))
            } else {
                Ok(())
            }
        });
    }
    // Those under way are left to finish, so that none keeps its lease for nothing.
    let outcomes: Vec<_> = stream::iter(writes).buffer_unordered(WRITES_AT_ONCE).collect().await;
    outcomes.into_iter().collect()
}
