//! How far each event has got, so that it changes state once and is delivered at least once.

use std::collections::{BTreeMap, BTreeSet};

use orbit_hooks_backend::{Key, Write};
use serde::{Deserialize, Serialize};

use crate::{Error, Record, Records, keys};

/// How long an event's id is kept, unless config says otherwise. It outlasts the queue's 7 days and
/// the dead letters' 14.
pub const DEFAULT_DAYS: u32 = 21;

/// What is known of one event.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Progress {
    applied: bool,
    /// The destinations that have taken the event.
    pub delivered: BTreeSet<String>,
    /// Every destination has, so a duplicate is dropped.
    pub finished: bool,
    /// Why the latest attempt failed.
    pub failure: Option<String>,
    /// The parts of `failure`, where each destination is tried from a message of its own.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub failures: BTreeMap<String, String>,
    /// The destinations that said never to send it again. A redrive clears them.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub refused: BTreeSet<String>,
    /// What each of those said.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub refusals: BTreeMap<String, String>,
    /// It has been counted among the events whose content was withheld.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub withheld: bool,
}

/// One event's line in the ledger.
pub struct Ledger<'a> {
    records: &'a Records,
    key: Key,
    days: u32,
}

impl<'a> Ledger<'a> {
    /// For the event `id` from `source`, which is remembered for `days` after each change.
    pub fn of(records: &'a Records, source: &str, id: &str, days: u32) -> Self {
        Self {
            records,
            key: keys::single(format!("event#{}", keys::digest(&[source, id]))),
            days,
        }
    }

    /// `None` for an event that no attempt has noted.
    pub async fn progress(&self) -> Result<Option<Progress>, Error> {
        Ok(self.read().await?.value)
    }

    /// Commits the writes that `change` gives together with the note that the event was applied,
    /// unless it has been. `change` gives `None` for an event that changes nothing.
    pub async fn apply_once<F>(&self, change: impl Fn() -> F) -> Result<Progress, Error>
    where
        F: Future<Output = Result<Option<Vec<Write>>, Error>>,
    {
        self.records
            .transact(|| async {
                let read = self.read().await?;
                let progress = read.value.clone().unwrap_or_default();
                let writes = if progress.applied || progress.finished {
                    None
                } else {
                    change().await?
                };
                let Some(mut writes) = writes else {
                    return Ok((Vec::new(), progress));
                };
                let progress = Progress {
                    applied: true,
                    ..progress
                };
                writes.push(self.save(&read, &progress));
                Ok((writes, progress))
            })
            .await
    }

    /// Changes what is known of the event. After a conflict, `change` is called again.
    pub async fn note(&self, change: impl Fn(&mut Progress)) -> Result<(), Error> {
        self.records
            .transact(|| async {
                let read = self.read().await?;
                let mut progress = read.value.clone().unwrap_or_default();
                change(&mut progress);
                Ok((vec![self.save(&read, &progress)], ()))
            })
            .await
    }

    async fn read(&self) -> Result<Record<Progress>, Error> {
        self.records.read(self.key.clone()).await
    }

    fn save(&self, read: &Record<Progress>, progress: &Progress) -> Write {
        read.replace(progress, self.records.in_days(self.days))
    }
}
