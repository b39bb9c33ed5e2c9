//! Outside calendars: their busy time comes into the diary, and bookings go out to them.

use std::{collections::BTreeSet, time::Duration};

use futures_util::{StreamExt, future::join, stream};
use orbit_hooks_app::{
    App, Context, Error, Event,
    hooks::{AppHooks, RecordEvent},
    log, payload,
};
use orbit_hooks_protocol::Origin;
use serde_json::json;

use super::{
    config::Calendar,
    providers::{caldav::Caldav, connection::Connection},
    records::CONFLICT,
    rules::{
        conflicts::Conflict,
        copies::{Destination, copies},
        remaining::{close_dropped, dropped_calendars},
        session_code::code_at,
        status::{SyncOutcome, SyncStatus, begin_sync, end_sync, forget, forget_dropped, statuses},
    },
    write::write_event,
};
use crate::bookings::{CHANGES, session_at};
use crate::{
    businesses::Businesses,
    calls::{businesses, with_config},
    requests::{AccessTokens, Client},
    speech::Confirmation,
};

/// Inside the job's time and the sync's lease, with time left to note how it went.
const SYNC_TIMEOUT: Duration = Duration::from_secs(40);
const NOTING: Duration = Duration::from_secs(3);
const SYNCS_AT_ONCE: usize = 32;

/// Syncs the calendars under `[calendars]` each minute, and writes bookings to those that ask for it.
pub(crate) fn calendars(app: App) -> App {
    with_config(
        app.state(Client::default()).state(AccessTokens::default()),
        |app, config| {
            // Even with none in config, since one that was just removed has busy time to free.
            let app = app.each_minute("calendar-sync", async |context| {
                sync_all(&context, false).await.map(drop)
            });
            config.calendars().values().fold(app, |app, calendar| {
                let app = calendar
                    .secret_names()
                    .into_iter()
                    .fold(app, App::worker_secret);
                let key = calendar.key.clone();
                let write = move |event| on_booking(event, key.clone());
                if calendar.write {
                    app.destination(&format!("calendar.{}", calendar.key), CHANGES, write)
                } else {
                    app
                }
            })
        },
    )
}

/// Publishes `calendar.conflict` for each new conflict.
pub(super) fn conflict_events(app: App) -> App {
    app.outbox(
        Origin::Desk,
        CONFLICT.partition,
        |version, conflict: Conflict| {
            Some(RecordEvent {
                id: format!("cal_{version}"),
                name: "calendar.conflict",
                at: conflict.noticed_at,
                data: json!({
                    "agent": conflict.agent,
                    "calendar": conflict.calendar,
                    "kind": conflict.kind,
                    "confirmation": conflict.confirmation,
                    "start": conflict.start,
                    "description": conflict.description(),
                }),
            })
        },
    )
}

async fn on_booking(event: Event<payload::Booking>, key: String) -> Result<(), Error> {
    let businesses = businesses(&event)?;
    let calendar = &businesses.config().calendars()[&key];
    let confirmation = event
        .data
        .confirmation
        .as_deref()
        .and_then(Confirmation::heard);
    if event.data.agent.as_ref() != Some(&calendar.agent) {
        return Ok(());
    }
    let Some(confirmation) = confirmation else {
        return Ok(());
    };
    let connection = Connection::open(&event, calendar).await?;
    let destination = connection.destination();
    let agent = &businesses.config().agents[&calendar.agent];
    let mut codes = vec![confirmation];
    // The sessions that it may have joined or left. The next sync finds one that is off the timetable.
    for start in [event.data.start, event.data.previous_start]
        .into_iter()
        .flatten()
    {
        let running = agent
            .classes()
            .filter(|(_, class)| session_at(agent, class, start).is_some());
        codes.extend(running.filter_map(|(key, _)| code_at(agent, key, start)));
    }
    for code in &codes {
        write_in_turn(&businesses, &connection, &destination, code).await?;
    }
    Ok(())
}

async fn write_in_turn(
    businesses: &Businesses,
    connection: &Connection<'_>,
    destination: &Destination<'_>,
    code: &Confirmation,
) -> Result<(), Error> {
    for pause in [100, 400, 1000, 0] {
        if write_event(businesses, connection, destination, code).await? {
            return Ok(());
        }
        tokio::time::sleep(Duration::from_millis(pause)).await;
    }
    Err(Error::new("another write of this event may be on its way")
        .retry_after(Duration::from_secs(10)))
}

/// Syncs every calendar side by side, and returns the keys of those that failed. One that another sync is
/// busy with is left to it, unless `wait` is set.
pub async fn sync_all(context: &Context, wait: bool) -> Result<Vec<String>, Error> {
    let businesses = businesses(context)?;
    let known = statuses(&businesses).await?;
    let configured = businesses.config().calendars();
    let status = |key: &str| known.iter().find(|it| it.calendar == key);
    for handed_over in known.iter().filter(|it| {
        configured
            .get(&it.calendar)
            .is_some_and(|new| new.agent != it.agent)
    }) {
        forget(&businesses, handed_over).await?;
    }
    let dropped: BTreeSet<_> = known
        .iter()
        .map(|it| it.calendar.clone())
        .filter(|key| !configured.contains_key(key))
        .collect();
    // Those that work go first, and of them those that have waited longest, in case time runs out.
    let mut calendars: Vec<_> = configured.values().collect();
    calendars
        .sort_by_key(|calendar| status(&calendar.key).map(|it| (it.error.is_some(), it.tried_at)));
    let mut syncs = Vec::new();
    for calendar in calendars {
        let businesses = &businesses;
        syncs.push(async move {
            sync_one(context, businesses, calendar, wait)
                .await
                .err()
                .map(|cause| (calendar.key.clone(), cause))
        });
    }
    let syncs = stream::iter(syncs)
        .buffer_unordered(SYNCS_AT_ONCE)
        .collect::<Vec<_>>();
    let (failed, cleared) = join(syncs, clear_dropped(context, &businesses, &dropped)).await;
    if !dropped.is_empty() {
        forget_dropped(&businesses).await?;
    }
    if let Err(reason) = cleared {
        tracing::warn!(target: log::TARGET, message = "events remain in a calendar that has left config", reason);
    }
    let report = |(key, cause): (String, Error)| {
        let is_stale = status(&key).is_some_and(|it| it.is_stale(context.clock().real()));
        let since = status(&key).map_or(context.clock().real(), SyncStatus::stale_since);
        tracing::warn!(
            target: log::TARGET,
            message = "a calendar did not sync",
            calendar = key.as_str(),
            since = format!("{since:.0}"),
            reason = cause.to_string(),
            metric.StaleCalendars = is_stale.then_some(1),
        );
        key
    };
    Ok(failed.into_iter().flatten().map(report).collect())
}

/// Takes our events out of the calendars that have left config, where another calendar's secret may be used.
/// `not_forgotten` are those that still have busy times in a diary.
async fn clear_dropped(
    context: &Context,
    businesses: &Businesses,
    not_forgotten: &BTreeSet<String>,
) -> Result<(), String> {
    let deadline = context.deadline().at_most(time_for_sync(context));
    let clear = async {
        let mut outcome = Ok::<_, Error>(());
        let mut keys = not_forgotten.clone();
        keys.extend(dropped_calendars(businesses).await?);
        for key in keys {
            let copies = copies(businesses, &key).await?;
            outcome = outcome.and(
                super::former::clear(context, businesses, &key, &copies, deadline.remaining())
                    .await,
            );
            close_dropped(businesses, &key).await?;
        }
        outcome
    };
    deadline.attempt(Box::pin(clear)).await
}

fn time_for_sync(context: &Context) -> Duration {
    context
        .deadline()
        .remaining()
        .saturating_sub(NOTING)
        .min(SYNC_TIMEOUT)
}

async fn sync_one(
    context: &Context,
    businesses: &Businesses,
    calendar: &Calendar,
    wait: bool,
) -> Result<(), Error> {
    let time = || time_for_sync(context);
    while time().is_zero() || !begin_sync(businesses, calendar).await? {
        match () {
            () if time().is_zero() => return Err(Error::new("there was no time left for it")),
            () if wait => tokio::time::sleep(Duration::from_millis(500)).await,
            () => return Ok(()),
        }
    }
    let time = time();
    let outcome = context
        .deadline()
        .at_most(time)
        .attempt(Box::pin(super::sync::sync(
            context, businesses, calendar, time,
        )))
        .await
        .unwrap_or_else(|cause| SyncOutcome {
            unreadable: Vec::new(),
            error: Some(cause),
            strays: None,
        });
    end_sync(businesses, calendar, &outcome).await?;
    outcome.error.map_or(Ok(()), |cause| Err(Error::new(cause)))
}

/// The name and the URL of each calendar in the CalDAV account that `calendar` signs in to.
pub async fn find_in_account(
    context: &Context,
    calendar: &Calendar,
) -> Result<Vec<(String, url::Url)>, Error> {
    Caldav(&Connection::open(context, calendar).await?)
        .find()
        .await
        .map_err(|failed| failed.error)
}
