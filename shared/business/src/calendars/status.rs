//! How each calendar's syncs have gone, and the lease that keeps two of them apart.

use jiff::{SignedDuration, Timestamp};
use orbit_hooks_agent_config::Calendar;
use orbit_hooks_backend::Key;
use orbit_hooks_records::{Error, remove};
use serde::{Deserialize, Serialize};

use super::{busy::copy_busy_times, conflicts::set_conflicts};
use crate::{diary::days::HORIZON, records::business::Business};

const PARTITION: &str = "calendars";
/// Longer than a sync may take.
const LEASE: SignedDuration = SignedDuration::from_secs(50);
const STALE_AFTER: SignedDuration = SignedDuration::from_mins(15);

#[derive(Clone, Serialize, Deserialize)]
pub struct SyncStatus {
    pub calendar: String,
    /// Whose diary holds its busy times.
    pub agent: String,
    first_tried_at: Timestamp,
    pub tried_at: Timestamp,
    pub synced_at: Option<Timestamp>,
    /// Why the last sync failed.
    pub error: Option<String>,
    /// The events that the last good sync could not read.
    pub unreadable: Vec<String>,
    syncing_until: Option<Timestamp>,
}

impl SyncStatus {
    pub fn is_stale(&self, now: Timestamp) -> bool {
        now.duration_since(self.synced_at.unwrap_or(self.first_tried_at)) >= STALE_AFTER
    }
}

/// Of every calendar that may have busy times in a diary, even one that has left the config.
pub async fn statuses(business: &Business) -> Result<Vec<SyncStatus>, Error> {
    business.records.values(PARTITION, None).await
}

/// Returns `false` while another sync of the calendar is under way.
pub async fn begin_sync(business: &Business, calendar: &Calendar) -> Result<bool, Error> {
    let begin = || async {
        let (read, now) = (
            business.records.read::<SyncStatus>(Key::new(PARTITION, &calendar.key)).await?,
            business.clock().real(),
        );
        let mut status = read.value.clone().unwrap_or_else(|| {
            let (synced_at, error, unreadable, syncing_until) = Default::default();
            let (calendar, agent) = (calendar.key.clone(), calendar.agent.clone());
            SyncStatus {
                calendar,
                agent,
                first_tried_at: now,
                tried_at: now,
                synced_at,
                error,
                unreadable,
                syncing_until,
            }
        });
        if status.syncing_until > Some(now) {
            return Ok((Vec::new(), false));
        }
        if status.syncing_until.replace(now + LEASE).is_some() {
            status.error = Some("the last sync was cut short".into());
        }
        status.tried_at = now;
        Ok((vec![read.replace(&status, None)], true))
    };
    business.records.transact(begin).await
}

/// `outcome` is the events that could not be read, or why the sync failed.
pub async fn end_sync(
    business: &Business,
    calendar: &Calendar,
    outcome: &Result<Vec<String>, String>,
) -> Result<(), Error> {
    let end = || async {
        let read = business.records.read::<SyncStatus>(Key::new(PARTITION, &calendar.key)).await?;
        let ended = read.value.clone().map(|status| match outcome.clone() {
            Ok(unreadable) => SyncStatus {
                synced_at: Some(status.tried_at),
                error: None,
                unreadable,
                syncing_until: None,
                ..status
            },
            Err(cause) => SyncStatus { error: Some(cause), syncing_until: None, ..status },
        });
        Ok((ended.map(|status| read.replace(&status, None)).into_iter().collect(), ()))
    };
    business.records.transact(end).await
}

/// Frees the busy times of a calendar that has left the config, or gone to another business.
pub async fn forget(business: &Business, status: &SyncStatus) -> Result<(), Error> {
    let now = business.clock().business();
    if status.syncing_until <= Some(business.clock().real()) {
        let everywhere = now - SignedDuration::from_hours(48)..now + HORIZON;
        copy_busy_times(business, (&status.calendar, &status.agent, None), &everywhere, &[]).await?;
        set_conflicts(business, &status.calendar, &[]).await?;
        business.records.write(vec![remove(Key::new(PARTITION, &status.calendar))]).await?;
    }
    Ok(())
}
