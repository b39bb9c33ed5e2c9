//! The person whom an export or an erasure is about, as one kind of record sees them.

use orbit_hooks_backend::{Key, Write};
use orbit_hooks_records::{Error, remove};
use serde::de::DeserializeOwned;

use super::{caller_id::CallerId, wishes::Privacy};
use crate::{businesses::Businesses, config::Phone};

/// One way in which the person's number may have been stored.
pub(crate) struct Spelling {
    pub(crate) phone: Phone,
    pub(crate) id: CallerId,
    /// What is stored under this spelling. In an erasure it has that erasure's time.
    pub(crate) wishes: Privacy,
}

/// A pointer to a record that holds the person's data.
#[derive(Clone)]
pub struct Link<'a> {
    pub(crate) from: &'a Spelling,
    pub(crate) key: Key,
    pub(crate) target: Key,
    /// As its target's. Of one kind, the link that lasts longest is the newest.
    pub(crate) expires_at: Option<i64>,
}

impl Link<'_> {
    /// Removes the link itself.
    pub(crate) fn remove(&self) -> Write {
        remove(self.key.clone())
    }
}

#[derive(Clone, Copy)]
pub struct Person<'a> {
    pub(crate) businesses: &'a Businesses,
    pub(crate) spellings: &'a [Spelling],
    /// Only those that point to the kind at hand.
    pub(crate) links: &'a [Link<'a>],
}

impl<'a> Person<'a> {
    /// Each record that a link leads to, if it still exists, with the number that it was linked from.
    pub(crate) async fn linked<T: DeserializeOwned>(&self) -> Result<Vec<(&'a Phone, T)>, Error> {
        let keys = self.links.iter().map(|link| link.target.clone()).collect();
        let records = self.businesses.records.read_many(keys).await?;
        let pairs = self.links.iter().zip(records);
        Ok(pairs
            .filter_map(|(link, read)| Some((&link.from.phone, read.value?)))
            .collect())
    }
}
