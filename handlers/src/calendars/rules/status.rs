//! How each calendar's syncs have gone, and the lease that keeps two of them apart.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use orbit_hooks_records::{Error, Lease, remove};
use serde::{Deserialize, Serialize};

use super::{
    busy::{Reading, copy_busy_times},
    conflicts::set_conflicts,
};
use crate::{
    bookings::HORIZON,
    businesses::Businesses,
    calendars::{config::Calendar, event_copy::remember_calendar, records::SYNC_STATUS},
    speech::Confirmation,
};

/// Longer than a sync may take.
const LEASE: Duration = Duration::from_secs(50);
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
    /// What the last sync could not read, or had to guess.
    pub unreadable: Vec<String>,
    syncing_until: Lease,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) strays: Vec<Stray>,
}

/// One of our events that a calendar still shows after we removed it from where we had put it.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Stray {
    pub confirmation: Confirmation,
    pub start: Timestamp,
}

/// How one sync went.
pub(crate) struct SyncOutcome {
    /// What it could not read, or had to guess.
    pub unreadable: Vec<String>,
    /// Why it does not count as a good sync.
    pub error: Option<String>,
    /// `None` unless the calendar was read in full.
    pub strays: Option<Vec<Stray>>,
}

impl SyncStatus {
    /// Whether it has gone without a good sync for long enough to raise the alarm.
    pub fn is_stale(&self, now: Timestamp) -> bool {
        now.duration_since(self.stale_since()) >= STALE_AFTER
    }

    /// The last good sync, or the first attempt where there has been none.
    pub fn stale_since(&self) -> Timestamp {
        self.synced_at.unwrap_or(self.first_tried_at)
    }

    /// Why there has been no good sync since then. It holds no personal data and no address.
    pub fn why_stale(&self) -> &str {
        self.error.as_deref().unwrap_or("no sync has run")
    }
}

/// Of every calendar that may have busy times in a diary, even one that has left the config.
pub async fn statuses(businesses: &Businesses) -> Result<Vec<SyncStatus>, Error> {
    businesses.records.values(SYNC_STATUS.partition, None).await
}

/// Returns `false` while another sync of the calendar is under way.
pub(crate) async fn begin_sync(
    businesses: &Businesses,
    calendar: &Calendar,
) -> Result<bool, Error> {
    let begin = || async {
        let read = businesses
            .records
            .read::<SyncStatus>(SYNC_STATUS.key("", &calendar.key))
            .await?;
        let now = businesses.clock().real();
        let mut status = read.value.clone().unwrap_or_else(|| SyncStatus {
            calendar: calendar.key.clone(),
            agent: calendar.agent.clone(),
            first_tried_at: now,
            tried_at: now,
            synced_at: None,
            error: None,
            unreadable: Vec::new(),
            syncing_until: Lease::FREE,
            strays: Vec::new(),
        });
        if status.syncing_until.is_held(businesses.clock()) {
            return Ok((Vec::new(), false));
        }
        if status.syncing_until != Lease::FREE {
            status.error = Some("the last sync was cut short".into());
        }
        status.syncing_until = Lease::take(businesses.clock(), LEASE);
        status.tried_at = now;
        Ok((vec![read.replace(&status, None)], true))
    };
    businesses.records.transact(begin).await
}

/// Notes how a sync went, and ends its lease.
pub(crate) async fn end_sync(
    businesses: &Businesses,
    calendar: &Calendar,
    outcome: &SyncOutcome,
) -> Result<(), Error> {
    let end = || async {
        let read = businesses
            .records
            .read::<SyncStatus>(SYNC_STATUS.key("", &calendar.key))
            .await?;
        let ended = read.value.clone().map(|status| SyncStatus {
            synced_at: if outcome.error.is_none() {
                Some(status.tried_at)
            } else {
                status.synced_at
            },
            error: outcome.error.clone(),
            unreadable: outcome.unreadable.clone(),
            syncing_until: Lease::FREE,
            strays: outcome.strays.clone().unwrap_or(status.strays),
            ..status
        });
        Ok((
            ended
                .map(|status| read.replace(&status, None))
                .into_iter()
                .collect(),
            (),
        ))
    };
    businesses.records.transact(end).await
}

/// Stops listing a calendar's strays, unless a later sync finds them again.
pub(super) async fn clear_strays(businesses: &Businesses, calendar: &str) -> Result<(), Error> {
    let clear = || async {
        let read = businesses
            .records
            .read::<SyncStatus>(SYNC_STATUS.key("", calendar))
            .await?;
        let listed = read
            .value
            .clone()
            .filter(|status| !status.strays.is_empty());
        let cleared = listed.map(|status| SyncStatus {
            strays: Vec::new(),
            ..status
        });
        Ok((
            cleared
                .map(|status| read.replace(&status, None))
                .into_iter()
                .collect(),
            (),
        ))
    };
    businesses.records.transact(clear).await
}

/// Frees the busy times of the calendars that have left config. A calendar that came as another left may be
/// the same one under a new key, so that other's times are kept until it has been read in full.
pub(crate) async fn forget_dropped(businesses: &Businesses) -> Result<(), Error> {
    let configured = businesses.config().calendars();
    let known = statuses(businesses).await?;
    for gone in known
        .iter()
        .filter(|it| !configured.contains_key(&it.calendar))
    {
        let may_replace_it = |calendar: &Calendar| {
            let status = known.iter().find(|it| it.calendar == calendar.key);
            calendar.agent == gone.agent
                && status
                    .is_none_or(|it| it.synced_at.is_none() && it.first_tried_at >= gone.tried_at)
        };
        if !configured.values().any(may_replace_it) {
            forget(businesses, gone).await?;
        }
    }
    Ok(())
}

/// Frees the busy times of a calendar that has left the config, or gone to another business.
pub(crate) async fn forget(businesses: &Businesses, status: &SyncStatus) -> Result<(), Error> {
    let now = businesses.clock().business();
    if !status.syncing_until.is_held(businesses.clock()) {
        let everywhere = now - SignedDuration::from_hours(48)..now + HORIZON;
        copy_busy_times(
            businesses,
            (&status.calendar, &status.agent, None),
            &everywhere,
            &[],
            Reading::Whole,
        )
        .await?;
        set_conflicts(businesses, &status.calendar, &[]).await?;
        let gone = remove(SYNC_STATUS.key("", &status.calendar));
        businesses
            .records
            .write(vec![gone, remember_calendar(&status.calendar)])
            .await?;
    }
    Ok(())
}
