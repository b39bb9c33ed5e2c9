//! Typed records over the store's items: formats, expiry, and retries after a conflict.

use std::time::Duration;

use jiff::Timestamp;
use orbit_hooks_backend::{Expect, Item, Key, StoreError, Write, random_id};
use serde::{Serialize, de::DeserializeOwned};

use crate::{Business, keys::CallerId};

pub(crate) const FORMAT: u32 = 1;
const MAX_CONFLICTS: u32 = 30;

/// Why a rule could not run. Its text holds no personal data.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("a stored record has format {0}, which needs a newer release of orbit-hooks")]
    NewerFormat(u32),
    #[error("a stored record is damaged")]
    Damaged,
    #[error("too many other writes came first")]
    Contended,
    #[error("one day's diary cannot hold more bookings")]
    DayTooLarge,
}

impl Error {
    pub fn may_have_written(&self) -> bool {
        matches!(self, Self::Store(StoreError::Unknown(_)))
    }
}

/// A record as it was read, which a later write can insist is unchanged.
#[derive(Clone)]
pub(crate) struct Read<T> {
    pub(crate) key: Key,
    /// `None` where the record is missing or has expired.
    pub(crate) value: Option<T>,
    pub(crate) expires_at: Option<i64>,
    pub(crate) unchanged: Expect,
}

impl<T> Read<T> {
    pub(crate) fn absent(key: Key) -> Self {
        Self { key, value: None, expires_at: None, unchanged: Expect::Absent }
    }

    pub(crate) fn replace(&self, value: &T, expires_at: Option<i64>) -> Write
    where
        T: Serialize,
    {
        Write::Put(item(self.key.clone(), value, expires_at), self.unchanged.clone())
    }

    pub(crate) fn delete(&self) -> Write {
        Write::Delete(self.key.clone(), self.unchanged.clone())
    }

    pub(crate) fn check(&self) -> Write {
        Write::Check(self.key.clone(), self.unchanged.clone())
    }
}

pub(crate) fn item(key: Key, value: &impl Serialize, expires_at: Option<i64>) -> Item {
    let data = serde_json::to_string(value).expect("records have string keys only");
    Item { key, version: random_id(), format: FORMAT, data, expires_at }
}

/// For a write that was not preceded by a read.
pub(crate) const NOT_NEWER: Expect = Expect::FormatAtMost(FORMAT);

pub(crate) fn overwrite(key: Key, value: &impl Serialize, expires_at: Option<i64>) -> Write {
    Write::Put(item(key, value, expires_at), NOT_NEWER)
}

pub(crate) fn remove(key: Key) -> Write {
    Write::Delete(key, NOT_NEWER)
}

/// Notes that `target` holds this caller's data, for as long as it does.
pub(crate) fn link(caller: &CallerId, target: &Key, expires_at: Option<i64>) -> Write {
    overwrite(caller.link_to(target), &(), expires_at)
}

pub(crate) fn parse<T: DeserializeOwned>(format: u32, data: &str) -> Result<T, Error> {
    if format > FORMAT {
        return Err(Error::NewerFormat(format));
    }
    serde_json::from_str(data).map_err(|_| Error::Damaged)
}

/// Counts one change's conflicts.
#[derive(Default)]
pub(crate) struct Attempts(u32);

impl Business {
    pub(crate) async fn read<T: DeserializeOwned>(&self, key: Key) -> Result<Read<T>, Error> {
        match self.store.get(&key).await? {
            Some(item) => self.decode(item),
            None => Ok(Read::absent(key)),
        }
    }

    /// The items of a partition whose `sk` begins with `prefix`.
    pub(crate) async fn starting_with(&self, pk: String, prefix: &str) -> Result<Vec<Item>, Error> {
        Ok(self.store.query(&pk, Some((prefix, &format!("{prefix}~")))).await?)
    }

    pub(crate) fn decode<T: DeserializeOwned>(&self, item: Item) -> Result<Read<T>, Error> {
        let expired = item.expires_at.is_some_and(|at| at <= self.clock.real().as_second());
        let value =
            if expired && item.format <= FORMAT { None } else { Some(parse(item.format, &item.data)?) };
        let expires_at = item.expires_at.filter(|_| !expired);
        Ok(Read { key: item.key, value, expires_at, unchanged: Expect::Version(item.version) })
    }

    /// `false` where another write came first: after a short random pause, read and try again.
    pub(crate) async fn commit(&self, writes: Vec<Write>, attempts: &mut Attempts) -> Result<bool, Error> {
        if writes.is_empty() {
            return Ok(true);
        }
        let blind = |write: &&Write| *write.expectation() == NOT_NEWER;
        let unread: Vec<Key> = writes.iter().filter(blind).map(|write| write.key().clone()).collect();
        match self.store.commit(writes).await {
            Ok(()) => return Ok(true),
            Err(StoreError::Conflict) => attempts.0 += 1,
            Err(error) => return Err(error.into()),
        }
        // A blind write over a newer record looks like a conflict that never ends.
        if attempts.0 == 5 {
            for key in unread {
                self.read::<serde::de::IgnoredAny>(key).await?;
            }
        }
        if attempts.0 > MAX_CONFLICTS {
            return Err(Error::Contended);
        }
        tokio::time::sleep(Duration::from_millis(fastrand::u64(1..=4 << attempts.0.min(5)))).await;
        Ok(false)
    }

    /// For writes that do not depend on a read, and so can simply be sent again.
    pub(crate) async fn commit_blind(&self, writes: Vec<Write>) -> Result<(), Error> {
        let mut attempts = Attempts::default();
        while !self.commit(writes.clone(), &mut attempts).await? {}
        Ok(())
    }

    pub(crate) fn in_hours(&self, hours: u32) -> Option<i64> {
        Some(self.clock.real().as_second() + i64::from(hours) * 3600)
    }

    pub(crate) fn in_days(&self, days: u32) -> Option<i64> {
        self.in_hours(days * 24)
    }

    /// Counted from the real time where `instant` is past, as it is under a pinned clock.
    pub(crate) fn days_after(&self, instant: Timestamp, days: u32) -> Option<i64> {
        Some(instant.max(self.clock.real()).as_second() + i64::from(days) * 86_400)
    }
}
