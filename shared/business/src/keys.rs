//! Where each record lives. docs/privacy.md lists their fields.

use jiff::civil::Date;
use orbit_hooks_agent_config::Phone;
use orbit_hooks_backend::{ANNOUNCED_PREFIX, Key};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::Confirmation;

pub(crate) const CALL: &str = "call#";
pub(crate) const CONTACT: &str = "contact#";
pub(crate) const STATUS: &str = "status#";
pub(crate) const PROFILE: &str = "profile#";
pub(crate) const EXPORT_REQUESTS: &str = "export-requests";

/// 128 bits of SHA-256. It also keeps ids from outside short enough for a key.
pub(crate) fn digest(parts: &[&str]) -> String {
    let mut hash = Sha256::new();
    for part in parts {
        hash.update((part.len() as u64).to_be_bytes());
        hash.update(part);
    }
    hex::encode(&hash.finalize()[..16])
}

/// A phone number's hash. No key holds the number itself.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct CallerId(pub(crate) String);

impl CallerId {
    pub(crate) fn of(phone: &Phone) -> Self {
        Self(digest(&[phone.as_str()]))
    }

    /// All that a prompt needs to know of a caller, so that one query reads it.
    pub(crate) fn partition(&self) -> String {
        format!("caller#{}", self.0)
    }

    pub(crate) fn privacy(&self) -> Key {
        Key::new(self.partition(), "privacy")
    }

    pub(crate) fn profile(&self, agent: &str) -> Key {
        Key::new(self.partition(), format!("{PROFILE}{agent}"))
    }

    /// The caller's copy of a booking or a contact.
    pub(crate) fn copy_of(&self, original: &Key) -> Key {
        Key::new(self.partition(), &original.pk)
    }

    /// Pointers to the records elsewhere that hold this number, for export and erasure.
    pub(crate) fn links(&self) -> String {
        format!("links#{}", self.0)
    }

    pub(crate) fn link_to(&self, target: &Key) -> Key {
        Key::new(self.links(), &target.pk)
    }

    pub(crate) fn export_request(&self) -> Key {
        Key::new(EXPORT_REQUESTS, &self.0)
    }
}

/// The key of a record that has a partition to itself.
pub(crate) fn single(pk: impl Into<String>) -> Key {
    Key::new(pk, "-")
}

pub(crate) fn call(call_id: &str) -> Key {
    single(format!("{CALL}{}", digest(&[call_id])))
}

pub(crate) fn booking(confirmation: &Confirmation) -> Key {
    single(format!("{ANNOUNCED_PREFIX}{confirmation}"))
}

pub(crate) fn contact(contact_id: &str) -> Key {
    single(format!("{CONTACT}{}", digest(&[contact_id])))
}

pub(crate) fn status(id: &str) -> Key {
    single(format!("{STATUS}{}", digest(&[id])))
}

pub(crate) fn event(source: &str, id: &str) -> Key {
    single(format!("event#{}", digest(&[source, id])))
}

pub(crate) fn imported(row: &[&str]) -> Key {
    single(format!("imported#{}", digest(row)))
}

pub(crate) fn guesses(agent: &str, hour: i64) -> Key {
    Key::new(format!("guesses#{agent}"), hour.to_string())
}

pub(crate) fn diary(agent: &str) -> String {
    format!("diary#{agent}")
}

pub(crate) fn day(agent: &str, utc_date: Date) -> Key {
    Key::new(diary(agent), utc_date.to_string())
}

pub(crate) fn release(agent: &str, utc_date: Date, hold: &str) -> Key {
    Key::new(diary(agent), format!("{utc_date}#{hold}"))
}
