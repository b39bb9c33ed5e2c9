//! The person whom an export or an erasure is about, as one kind of record sees them.

use orbit_hooks_backend::{Key, Write};
use orbit_hooks_records::remove;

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
