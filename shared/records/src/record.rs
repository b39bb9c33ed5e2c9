//! One record as it was read, and the writes that change one.

use orbit_hooks_backend::{Expect, Item, Key, Write, random_id};
use serde::{Serialize, de::DeserializeOwned};

use crate::Error;

pub(crate) const FORMAT: u32 = 1;

/// The condition for a write that no read came before: it spares a later release's record.
pub const NOT_NEWER: Expect = Expect::FormatAtMost(FORMAT);

/// A record as it was read, which a later write can insist is unchanged.
#[derive(Clone)]
#[non_exhaustive]
pub struct Record<T> {
    /// Where it is stored.
    pub key: Key,
    /// `None` where the record is missing or has expired.
    pub value: Option<T>,
    /// In Unix seconds.
    pub expires_at: Option<i64>,
    /// The condition that nobody has written it since.
    pub unchanged: Expect,
}

impl<T> Record<T> {
    /// A record that is taken to be missing, without a read.
    pub fn absent(key: Key) -> Self {
        Self {
            key,
            value: None,
            expires_at: None,
            unchanged: Expect::Absent,
        }
    }

    /// Stores `value`, if the record is unchanged.
    pub fn replace(&self, value: &T, expires_at: Option<i64>) -> Write
    where
        T: Serialize,
    {
        Write::Put(
            item(self.key.clone(), value, expires_at),
            self.unchanged.clone(),
        )
    }

    /// Deletes the record, if it is unchanged.
    pub fn delete(&self) -> Write {
        Write::Delete(self.key.clone(), self.unchanged.clone())
    }

    /// Fails the commit if the record has changed.
    pub fn check(&self) -> Write {
        Write::Check(self.key.clone(), self.unchanged.clone())
    }
}

/// A new version of a record.
pub fn item(key: Key, value: &impl Serialize, expires_at: Option<i64>) -> Item {
    let data = serde_json::to_string(value).expect("records have string keys only");
    Item {
        key,
        version: random_id(),
        format: FORMAT,
        data,
        expires_at,
    }
}

/// Stores `value`, whatever was there.
pub fn overwrite(key: Key, value: &impl Serialize, expires_at: Option<i64>) -> Write {
    Write::Put(item(key, value, expires_at), NOT_NEWER)
}

/// Deletes whatever is there.
pub fn remove(key: Key) -> Write {
    Write::Delete(key, NOT_NEWER)
}

/// Reads an item's `data`.
pub fn parse<T: DeserializeOwned>(format: u32, data: &str) -> Result<T, Error> {
    if format > FORMAT {
        return Err(Error::NewerFormat(format));
    }
    serde_json::from_str(data).map_err(|_| Error::Damaged)
}
