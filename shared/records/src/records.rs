use std::{collections::HashMap, sync::Arc, time::Duration};

use futures_util::{StreamExt, TryStreamExt, stream};
use jiff::Timestamp;
use orbit_hooks_backend::{Expect, Item, Key, MAX_READS, Store, StoreError, Write};
use serde::de::{DeserializeOwned, IgnoredAny};

use crate::{
    Clock, Error,
    record::{FORMAT, NOT_NEWER, Record, parse},
};

const MAX_CONFLICTS: u32 = 30;
const BATCHES_AT_ONCE: usize = 8;

/// What one attempt at a change decided: the writes to commit, and the answer to give if they land.
pub type Decision<T> = Result<(Vec<Write>, T), Error>;

/// A store and a clock.
#[derive(Clone)]
pub struct Records {
    store: Arc<dyn Store>,
    clock: Clock,
}

impl Records {
    /// The clock decides which records have expired.
    pub fn new(store: Arc<dyn Store>, clock: Clock) -> Self {
        Self { store, clock }
    }

    /// The store, for items whose type depends on their key.
    pub fn store(&self) -> &Arc<dyn Store> {
        &self.store
    }

    /// The clock that was given.
    pub fn clock(&self) -> Clock {
        self.clock
    }

    /// Reads one record.
    pub async fn read<T: DeserializeOwned>(&self, key: Key) -> Result<Record<T>, Error> {
        match self.store.get(&key).await? {
            Some(item) => self.decode(item),
            None => Ok(Record::absent(key)),
        }
    }

    /// Reads a record for each key, in that order, with one call to the store for each hundred.
    pub async fn read_many<T: DeserializeOwned>(
        &self,
        keys: Vec<Key>,
    ) -> Result<Vec<Record<T>>, Error> {
        let mut different = keys.clone();
        different.sort();
        different.dedup();
        let reads: Vec<_> = different
            .chunks(MAX_READS)
            .map(|batch| self.store.get_many(batch))
            .collect();
        let batches: Vec<_> = stream::iter(reads)
            .buffered(BATCHES_AT_ONCE)
            .try_collect()
            .await?;
        let items = batches.into_iter().flatten();
        let found: HashMap<_, _> = items.map(|item| (item.key.clone(), item)).collect();
        let record = |key| match found.get(&key) {
            Some(item) => self.decode(item.clone()),
            None => Ok(Record::absent(key)),
        };
        keys.into_iter().map(record).collect()
    }

    /// The values of those of [these records](Self::read_many) that exist.
    pub async fn values_of<T: DeserializeOwned>(&self, keys: Vec<Key>) -> Result<Vec<T>, Error> {
        let records = self.read_many(keys).await?;
        Ok(records.into_iter().filter_map(|it| it.value).collect())
    }

    /// Reads a record even if it has expired: it is still in the table until the store deletes it.
    pub async fn read_expired<T: DeserializeOwned>(&self, key: Key) -> Result<Record<T>, Error> {
        let Some(item) = self.store.get(&key).await? else {
            return Ok(Record::absent(key));
        };
        let expires_at = item.expires_at;
        Ok(Record {
            expires_at,
            ..self.decode(Item {
                expires_at: None,
                ..item
            })?
        })
    }

    /// The items of a partition whose `sk` begins with `prefix`, in order.
    pub async fn starting_with(&self, pk: &str, prefix: &str) -> Result<Vec<Item>, Error> {
        let last = format!("{prefix}{}", char::MAX);
        Ok(self
            .store
            .query(pk, (!prefix.is_empty()).then_some((prefix, last.as_str())))
            .await?)
    }

    /// The records in a partition that have not expired, in order: all, or those in an inclusive range of `sk`.
    pub async fn all<T: DeserializeOwned>(
        &self,
        pk: &str,
        range: Option<(&str, &str)>,
    ) -> Result<Vec<Record<T>>, Error> {
        let records = self
            .store
            .query(pk, range)
            .await?
            .into_iter()
            .map(|item| self.decode(item));
        records
            .filter(|record| {
                record
                    .as_ref()
                    .map_or(true, |record| record.value.is_some())
            })
            .collect()
    }

    /// The values of [those records](Self::all).
    pub async fn values<T: DeserializeOwned>(
        &self,
        pk: &str,
        range: Option<(&str, &str)>,
    ) -> Result<Vec<T>, Error> {
        Ok(self
            .all(pk, range)
            .await?
            .into_iter()
            .filter_map(|record| record.value)
            .collect())
    }

    /// Gives an item its type.
    pub fn decode<T: DeserializeOwned>(&self, item: Item) -> Result<Record<T>, Error> {
        let expired = item
            .expires_at
            .is_some_and(|at| at <= self.clock.real().as_second());
        let value = if expired && item.format <= FORMAT {
            None
        } else {
            Some(parse(item.format, &item.data)?)
        };
        let expires_at = if expired { None } else { item.expires_at };
        Ok(Record {
            key: item.key,
            value,
            expires_at,
            unchanged: Expect::Version(item.version),
        })
    }

    /// Reads, decides and commits. Where another write came first, it pauses and calls `decide` again,
    /// so `decide` must do nothing but read.
    pub async fn transact<T, F>(&self, mut decide: impl FnMut() -> F) -> Result<T, Error>
    where
        F: Future<Output = Decision<T>>,
    {
        for conflicts in 1..=MAX_CONFLICTS {
            let (writes, answer) = decide().await?;
            if writes.is_empty() {
                return Ok(answer);
            }
            let blind = writes
                .iter()
                .filter(|write| conflicts == 5 && *write.expectation() == NOT_NEWER);
            let unread: Vec<Key> = blind.map(|write| write.key().clone()).collect();
            match self.store.commit(writes).await {
                Ok(()) => return Ok(answer),
                Err(StoreError::Conflict) => {}
                Err(error) => return Err(error.into()),
            }
            // A blind write over a newer record looks like a conflict that never ends.
            for key in unread {
                self.read::<IgnoredAny>(key).await?;
            }
            tokio::time::sleep(Duration::from_millis(fastrand::u64(
                1..=4 << conflicts.min(5),
            )))
            .await;
        }
        Err(Error::Contended)
    }

    /// Commits writes that depend on no read, and so can simply be sent again.
    pub async fn write(&self, writes: Vec<Write>) -> Result<(), Error> {
        self.transact(|| async { Ok((writes.clone(), ())) }).await
    }

    /// An expiry that many hours from now.
    pub fn in_hours(&self, hours: u32) -> Option<i64> {
        Some(self.clock.real().as_second() + i64::from(hours) * 3600)
    }

    /// An expiry that many days from now.
    pub fn in_days(&self, days: u32) -> Option<i64> {
        self.in_hours(days * 24)
    }

    /// An expiry after `instant`, or after now where that is past, as it is under a pinned clock.
    pub fn days_after(&self, instant: Timestamp, days: u32) -> Option<i64> {
        Some(instant.max(self.clock.real()).as_second() + i64::from(days) * 86_400)
    }
}
