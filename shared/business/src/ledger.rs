//! How far each event has got, so that it changes state once and is delivered at least once.

use std::collections::BTreeSet;

use jiff::Timestamp;
use orbit_hooks_agent_config::Phone;
use orbit_hooks_backend::Write;
use serde::{Deserialize, Serialize};

use crate::{
    Business, ContactChange, Error, StatusChange, keys,
    records::{Attempts, Read},
};

/// What an event does to stored state.
pub enum Change {
    Nothing,
    Contact(ContactChange),
    Consent { phone: Phone, channel: String, granted: bool },
    Status(Box<StatusChange>),
    Erase(Phone),
    ExportRequest(Phone),
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Progress {
    applied: bool,
    /// The destinations that have taken the event.
    pub delivered: BTreeSet<String>,
    /// Every destination has, so a duplicate is dropped.
    pub finished: bool,
    /// Why the latest attempt failed.
    pub failure: Option<String>,
}

impl Business {
    /// Makes the change of an event that happened `at`, in the commit that notes it as applied.
    pub async fn apply_once(
        &self,
        source: &str,
        id: &str,
        change: &Change,
        at: Timestamp,
    ) -> Result<Progress, Error> {
        let mut attempts = Attempts::default();
        loop {
            let read = self.read::<Progress>(keys::event(source, id)).await?;
            let progress = read.value.clone().unwrap_or_default();
            if progress.applied || progress.finished || matches!(change, Change::Nothing) {
                return Ok(progress);
            }
            let mut writes = self.writes_for(change, at).await?;
            let progress = Progress { applied: true, ..progress };
            writes.push(self.save_progress(&read, &progress));
            if self.commit(writes, &mut attempts).await? {
                return Ok(progress);
            }
        }
    }

    async fn writes_for(&self, change: &Change, at: Timestamp) -> Result<Vec<Write>, Error> {
        match change {
            Change::Nothing => Ok(Vec::new()),
            Change::Contact(change) => self.contact_writes(change, at).await,
            Change::Consent { phone, channel, granted } => {
                self.consent_writes(phone, channel, *granted, at).await
            }
            Change::Status(change) => self.status_writes(change).await,
            Change::ExportRequest(phone) => self.export_request_writes(phone, at).await,
            // Too many writes for one commit, but safe to run again after a crash.
            Change::Erase(phone) => self.erase_as_of(phone, at).await.map(|_| Vec::new()),
        }
    }

    /// Notes an attempt's deliveries. With no failure, the event is finished.
    pub async fn note_attempt(
        &self,
        source: &str,
        id: &str,
        delivered: &[String],
        failure: Option<&str>,
    ) -> Result<(), Error> {
        let mut attempts = Attempts::default();
        loop {
            let read = self.read::<Progress>(keys::event(source, id)).await?;
            let mut progress = read.value.clone().unwrap_or_default();
            progress.delivered.extend(delivered.iter().cloned());
            progress.finished |= failure.is_none();
            progress.failure = failure.map(str::to_owned);
            if self.commit(vec![self.save_progress(&read, &progress)], &mut attempts).await? {
                return Ok(());
            }
        }
    }

    pub async fn progress(&self, source: &str, id: &str) -> Result<Option<Progress>, Error> {
        Ok(self.read(keys::event(source, id)).await?.value)
    }

    fn save_progress(&self, read: &Read<Progress>, progress: &Progress) -> Write {
        read.replace(progress, self.in_days(self.config.retention.event_days))
    }
}
