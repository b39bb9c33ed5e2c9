//! Where each record lives. docs/privacy.md lists their fields.

use std::fmt;

use jiff::civil::Date;
use orbit_hooks_backend::{ANNOUNCED_PREFIX, Key, Write};
pub(crate) use orbit_hooks_records::keys::{digest, single};
use orbit_hooks_records::overwrite;
use serde::{Deserialize, Serialize};

use crate::config::Phone;

pub(crate) const CALL: &str = "call#";
pub(crate) const CALL_LOG: &str = "call-log#";
pub(crate) const CONTACT: &str = "contact#";
pub(crate) const ID_LINK: &str = "id-link#";
pub(crate) const STATUS: &str = "status#";
pub(crate) const PROFILE: &str = "profile#";
pub(crate) const MESSAGES: &str = "desk-notice#messages#";
/// It sorts after `booking#`, so an erasure reaches a booking before its events.
pub(crate) const EVENT_COPIES: &str = "calendar-events#";
pub(crate) const EXPORT_REQUESTS: &str = "export-requests";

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
        match target.sk.as_str() {
            "-" => Key::new(self.links(), &target.pk),
            sk => Key::new(self.links(), format!("{}@{sk}", target.pk)),
        }
    }

    pub(crate) fn export_request(&self) -> Key {
        Key::new(EXPORT_REQUESTS, &self.0)
    }
}

/// The record that a link points to.
pub(crate) fn linked(link: &Key) -> Key {
    link.sk
        .split_once('@')
        .map_or_else(|| single(&link.sk), |(pk, sk)| Key::new(pk, sk))
}

/// The partition of a business's messages. Each new one reaches the queue.
pub(crate) fn messages(agent: &str) -> String {
    format!("{MESSAGES}{agent}")
}

/// The partition of a business's texts, by the booking's confirmation.
pub(crate) fn texts(agent: &str) -> String {
    format!("texts#{agent}")
}

/// The partition that lists a business's cancellations, by their time.
pub(crate) fn cancellations(agent: &str) -> String {
    format!("cancellations#{agent}")
}

pub(crate) fn call(call_id: &str) -> Key {
    single(format!("{CALL}{}", digest(&[call_id])))
}

/// Who was on the call whose record is at `call`. It outlasts that record.
pub(crate) fn party_to(call: &Key) -> Key {
    Key::new(&call.pk, "party")
}

/// Which business the call whose record is at `call` was for. It outlasts that record.
pub(crate) fn business_of(call: &Key) -> Key {
    Key::new(&call.pk, "business")
}

/// The status of the call whose record is at `call`. Both keys end in the same hash.
pub(crate) fn status_of(call: &Key) -> Key {
    single(call.pk.replacen(CALL, STATUS, 1))
}

pub(crate) fn booking(confirmation: &impl fmt::Display) -> Key {
    single(format!("{ANNOUNCED_PREFIX}{confirmation}"))
}

pub(crate) fn contact(contact_id: &str) -> Key {
    single(format!("{CONTACT}{}", digest(&[contact_id])))
}

pub(crate) fn status(id: &str) -> Key {
    single(format!("{STATUS}{}", digest(&[id])))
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

/// Notes that `target` holds this caller's data, for as long as it does.
pub(crate) fn link(caller: &CallerId, target: &Key, expires_at: Option<i64>) -> Write {
    overwrite(caller.link_to(target), &(), expires_at)
}
