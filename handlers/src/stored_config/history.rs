//! The pushes that a stack has had, in a table that its functions can only read.

use jiff::Timestamp;
use orbit_hooks_app::records::{Error, Record, Records};
use orbit_hooks_backend::{Key, StoreError};
use serde::{Deserialize, Serialize};

use super::{
    bundle::Bundle,
    records::{LATEST, PUSH},
};

/// One push or rollback.
#[derive(Clone, Serialize, Deserialize)]
pub struct Push {
    /// Counted from 1. Version 0 stands for the config in the deployed code.
    pub version: u32,
    /// Random, since a new stack counts from 1 again.
    pub id: String,
    /// When it was stored.
    pub at: Timestamp,
    /// The fingerprint of the config that was in the deployed code. Code that holds another ignores the push.
    pub over: String,
    /// `None` for a return to the deployed config.
    pub files: Option<Bundle>,
    /// The version that was live before.
    pub replaces: u32,
    /// For a rollback, the version that it brought back.
    pub restores: Option<u32>,
}

/// The table of pushed config.
pub struct History(pub Records);

fn key(version: u32) -> Key {
    PUSH.key("", format!("{version:010}"))
}

impl History {
    /// The last push.
    pub async fn latest(&self) -> Result<Record<Push>, Error> {
        self.0.read(LATEST.key_in("")).await
    }

    /// One push.
    pub async fn get(&self, version: u32) -> Result<Option<Push>, Error> {
        Ok(self.0.read(key(version)).await?.value)
    }

    /// Every push, oldest first.
    pub async fn all(&self) -> Result<Vec<Push>, Error> {
        let items = self.0.starting_with(PUSH.partition, "").await?;
        items
            .into_iter()
            .filter_map(|item| self.0.decode(item).map(|record| record.value).transpose())
            .collect()
    }

    /// Makes `push` the last one. Returns `false`, and changes nothing, if another has come since `latest`.
    pub async fn append(&self, latest: &Record<Push>, push: &Push) -> Result<bool, Error> {
        let writes = vec![
            latest.replace(push, None),
            Record::absent(key(push.version)).replace(push, None),
        ];
        match self.0.store().commit(writes).await {
            Err(StoreError::Conflict) => Ok(false),
            outcome => Ok(outcome.map(|()| true)?),
        }
    }
}
