//! A message that a caller left for the front desk.

use jiff::Timestamp;
use orbit_hooks_backend::{Announcement, Write};
use orbit_hooks_protocol::Origin;
use orbit_hooks_records::Record;
use serde::{Deserialize, Serialize};

use crate::{config::Phone, speech::Confirmation};

pub(crate) const TO_THE_DESK: Announcement = Announcement {
    source: Origin::Desk.name(),
    bulk: false,
};

/// How a message came.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Channel {
    /// The agent took it.
    #[default]
    Call,
    /// Someone texted it.
    Text,
}

impl Channel {
    fn is_call(&self) -> bool {
        *self == Self::Call
    }
}

/// What a caller asked to have passed on, or what someone texted.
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
    /// How it came.
    #[serde(default, skip_serializing_if = "Channel::is_call")]
    pub channel: Channel,
    /// The sender's next booking at that time.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub confirmation: Option<Confirmation>,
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
