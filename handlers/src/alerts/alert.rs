//! The record of one message's alert.

use jiff::{SignedDuration, Timestamp};
use orbit_hooks_backend::Key;
use serde::{Deserialize, Serialize};

use super::records::{ALERT, OPEN_ALERT};
use crate::{
    config::Phone,
    texts::{Sending, Wait},
};

/// After this nobody is texted about a message, and no reply takes it.
pub(super) const LASTS: SignedDuration = SignedDuration::from_hours(24);

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Alert {
    pub(super) began: Timestamp,
    /// One for each number that has had its turn, in order.
    pub(super) turns: Vec<Turn>,
    /// Until the next number's turn.
    pub(super) wait: Option<Wait>,
    pub(super) end: Option<End>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Turn {
    pub(super) to: Phone,
    pub(super) sending: Sending,
}

/// Why nobody else is texted.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum End {
    Taken {
        by: Phone,
        at: Timestamp,
    },
    /// The message was marked as done, or erased.
    Done,
    /// A late reply still takes it.
    RanOut,
    /// By the key of the cap in config.
    Capped(String),
}

impl Alert {
    pub(super) fn key(agent: &str, message: &str) -> Key {
        ALERT.key(agent, message)
    }

    pub(super) fn finish(&mut self, end: End) {
        let reason = match end {
            End::Taken { .. } | End::Done => "someone took the message first",
            End::RanOut | End::Capped(_) => "it could not be sent within a day",
        };
        for turn in &mut self.turns {
            turn.sending.give_up(reason);
        }
        self.end = Some(end);
    }
}

/// An entry in the list of alerts that nobody has taken.
#[derive(Serialize, Deserialize)]
pub(super) struct Open {
    pub(super) agent: String,
    pub(super) message: String,
    /// The schedule has nothing more to do for it.
    pub(super) has_run_out: bool,
}

impl Open {
    pub(super) fn key(agent: &str, message: &str) -> Key {
        OPEN_ALERT.key("", format_args!("{agent}#{message}"))
    }
}
