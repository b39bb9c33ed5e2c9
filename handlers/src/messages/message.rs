//! A message that a caller left for the front desk.

use jiff::Timestamp;
use orbit_hooks_backend::{Key, Write};
use orbit_hooks_records::{Decision, Record, remove};
use serde::{Deserialize, Serialize};

use crate::{businesses::Businesses, config::Phone, keys::CallerId, personal_data::Privacy};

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
}

/// Removes their message, or their number from someone else's. One left after the erasure was asked for stays.
pub(crate) async fn erase_message(
    businesses: &Businesses,
    phone: &Phone,
    key: &Key,
    privacy: &Privacy,
) -> Decision<()> {
    let read = businesses
        .records
        .read_expired::<Message>(key.clone())
        .await?;
    let unlink = |phone: &Phone| remove(CallerId::of(phone).link_to(key));
    let writes = match read.value.clone() {
        None => vec![unlink(phone)],
        Some(message) if !privacy.erases_second_of(message.at) => Vec::new(),
        Some(message) if message.is_from(phone) => message
            .caller
            .iter()
            .chain(&message.callback)
            .map(unlink)
            .chain([read.delete()])
            .collect(),
        Some(message) => vec![
            unlink(phone),
            save_again(
                &read,
                Message {
                    callback: None,
                    ..message
                },
            ),
        ],
    };
    Ok((writes, ()))
}
