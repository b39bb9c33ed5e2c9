//! A message that a caller left for the front desk.

use jiff::Timestamp;
use orbit_hooks_backend::{Announcement, Write};
use orbit_hooks_protocol::Origin;
use orbit_hooks_records::Record;
use serde::{Deserialize, Serialize};

use crate::config::Phone;

pub(crate) const TO_THE_DESK: Announcement = Announcement {
    source: Origin::Desk.name(),
    bulk: false,
};

/// What a caller asked to have passed on.
#[derive(Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Message {
    /// Ten letters and digits.
    pub id: String,
    /// The business's key in config.
    pub agent: String,
    /// When it was left.
    pub at: Timestamp,
    /// The words.
    pub message: String,
    /// Who left it, if they said.
    pub name: Option<String>,
    /// The number that they called from.
    pub caller: Option<Phone>,
    /// Another number that they gave.
    pub callback: Option<Phone>,
    /// They said that it cannot wait.
    pub urgent: bool,
    /// When the desk dealt with it.
    pub done_at: Option<Timestamp>,
    /// It has been written again since it was left, and that is no news.
    pub announced: bool,
}

impl Message {
    /// The number that the front desk should ring.
    pub fn phone(&self) -> Option<&Phone> {
        self.callback.as_ref().or(self.caller.as_ref())
    }

    /// Whether it is this person's own, and not one that only gives their number.
    pub(crate) fn is_from(&self, phone: &Phone) -> bool {
        self.caller.as_ref().or(self.callback.as_ref()) == Some(phone)
    }
}

pub(crate) fn save_again(read: &Record<Message>, message: Message) -> Write {
    read.replace(
        &Message {
            announced: true,
            ..message
        },
        read.expires_at,
    )
    .announced(TO_THE_DESK)
}
