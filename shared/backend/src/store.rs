use std::fmt;

use async_trait::async_trait;

use crate::Failure;

/// The most writes that one commit takes. It is DynamoDB's limit.
pub const MAX_WRITES: usize = 100;

/// The most keys that one [`Store::get_many`] takes. It is DynamoDB's limit.
pub const MAX_READS: usize = 100;

/// Where an item is stored.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key {
    /// The partition.
    pub pk: String,
    /// The item's place within it.
    pub sk: String,
}

impl Key {
    /// From a partition and a place in it.
    pub fn new(pk: impl Into<String>, sk: impl Into<String>) -> Self {
        Self {
            pk: pk.into(),
            sk: sk.into(),
        }
    }
}

/// One stored value.
#[derive(Clone, PartialEq, Eq)]
pub struct Item {
    /// Where it is stored.
    pub key: Key,
    /// Random for each write, so an item that is deleted and made again never looks unchanged.
    pub version: String,
    /// The format of `data`.
    pub format: u32,
    /// JSON.
    pub data: String,
    /// Unix seconds. Stores delete late, so a read can still return an expired item.
    pub expires_at: Option<i64>,
}

impl fmt::Debug for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Item")
            .field("version", &self.version)
            .finish_non_exhaustive()
    }
}

/// What must be stored under a key for a commit to go ahead.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Expect {
    /// No condition.
    Anything,
    /// No item.
    Absent,
    /// An item of this version.
    Version(String),
    /// Absent, or of this format or an earlier one: a blind write that spares newer records.
    FormatAtMost(u32),
}

impl Expect {
    /// Whether `stored` meets it.
    pub fn holds_for(&self, stored: Option<&Item>) -> bool {
        match self {
            Self::Anything => true,
            Self::Absent => stored.is_none(),
            Self::Version(version) => stored.is_some_and(|item| item.version == *version),
            Self::FormatAtMost(format) => stored.is_none_or(|item| item.format <= *format),
        }
    }
}

/// How an item that is [announced](Write::Announce) is queued.
#[derive(Clone, Copy, Debug)]
pub struct Announcement {
    /// The `source` of its message.
    pub source: &'static str,
    /// See [`QueuedEvent::bulk`](crate::QueuedEvent::bulk).
    pub bulk: bool,
}

/// One part of a commit, with its condition.
#[derive(Clone, Debug)]
pub enum Write {
    /// Stores an item.
    Put(Item, Expect),
    /// As `Put`, and the item also reaches the queue with no further call: in the same transaction
    /// locally, and through the table's stream on AWS, whose filter must let its key through.
    Announce(Item, Expect, Announcement),
    /// Removes an item.
    Delete(Key, Expect),
    /// Changes nothing.
    Check(Key, Expect),
}

impl Write {
    /// The key that it concerns.
    pub fn key(&self) -> &Key {
        match self {
            Self::Put(Item { key, .. }, _)
            | Self::Announce(Item { key, .. }, ..)
            | Self::Delete(key, _)
            | Self::Check(key, _) => key,
        }
    }

    /// The item that it stores, if it stores one.
    pub fn item(&self) -> Option<&Item> {
        match self {
            Self::Put(item, _) | Self::Announce(item, ..) => Some(item),
            Self::Delete(..) | Self::Check(..) => None,
        }
    }

    /// Has a `Put` announce its item.
    #[must_use]
    pub fn announced(self, announcement: Announcement) -> Self {
        match self {
            Self::Put(item, expect) => Self::Announce(item, expect, announcement),
            other => other,
        }
    }

    /// Its condition.
    pub fn expectation(&self) -> &Expect {
        match self {
            Self::Put(_, expect)
            | Self::Announce(_, expect, _)
            | Self::Delete(_, expect)
            | Self::Check(_, expect) => expect,
        }
    }
}

/// Why a read or a commit failed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum StoreError {
    /// An expectation failed or another commit was in the way. Read again and retry.
    #[error("another write came first")]
    Conflict,
    /// Nothing was written.
    #[error("{0}")]
    Unavailable(Failure),
    /// The commit may have landed, or may land yet.
    #[error("{0} (the write may have landed)")]
    Unknown(Failure),
}

/// What one step of a [scan](Store::scan) found.
#[derive(Debug, Default)]
pub struct ScanPage {
    /// It can be empty although more is to come.
    pub keys: Vec<Key>,
    /// `None` on the last page.
    pub next: Option<Key>,
}

/// Every read is strongly consistent.
#[async_trait]
pub trait Store: Send + Sync {
    /// One item, even if it has expired.
    async fn get(&self, key: &Key) -> Result<Option<Item>, StoreError>;

    /// Those of up to [`MAX_READS`] different keys that have an item, in any order. It is no snapshot.
    async fn get_many(&self, keys: &[Key]) -> Result<Vec<Item>, StoreError> {
        let mut items = Vec::new();
        for key in keys {
            items.extend(self.get(key).await?);
        }
        Ok(items)
    }

    /// One page of the keys whose `pk` begins with `prefix`, in no order. It reads the whole table, so it is
    /// only for a migration. `after` is the `next` of the page before.
    async fn scan(&self, _prefix: &str, _after: Option<&Key>) -> Result<ScanPage, StoreError> {
        let failure = Failure::new("scan", "this store cannot list its keys");
        Err(StoreError::Unavailable(failure))
    }

    /// All of a partition's items in `sk` order, or those within an inclusive range of `sk`.
    ///
    /// It is no snapshot: it can see one item from before a commit and another from after it.
    async fn query(&self, pk: &str, range: Option<(&str, &str)>) -> Result<Vec<Item>, StoreError>;

    /// Applies all of the writes or none. No two may have the same key.
    async fn commit(&self, writes: Vec<Write>) -> Result<(), StoreError>;

    /// Opens, or keeps open, the connections that a prompt uses. It reads and writes nothing.
    async fn keep_connected(&self) {}

    /// Removes the copies of deleted items that the store's own files still hold. An erasure ends with it.
    /// It may be slow. A store whose files are not ours to reach does nothing.
    async fn purge_deleted(&self) -> Result<(), StoreError> {
        Ok(())
    }
}
