//! What stands for a phone number in a key.

use std::fmt;

use orbit_hooks_records::keys::digest;
use serde::{Deserialize, Serialize};

use crate::config::Phone;

/// A phone number's hash. No key holds the number itself.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct CallerId(pub(crate) String);

impl CallerId {
    pub(crate) fn of(phone: &Phone) -> Self {
        Self(digest(&[phone.as_str()]))
    }

    /// One for each spelling that this person's records may be under, beginning with this one's.
    pub(crate) fn all(phone: &Phone) -> Vec<Self> {
        phone.spellings().iter().map(Self::of).collect()
    }
}

impl fmt::Display for CallerId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
