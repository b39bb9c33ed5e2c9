//! The record of one booking's texts. It holds neither a number nor a text's words.

use jiff::Timestamp;
use orbit_hooks_agent_config::TextKind;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum State {
    Waiting,
    Sent,
    Failed,
    Withheld,
    /// The booking changed while it waited.
    Superseded,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Text {
    /// Counts this booking's texts, and is part of the idempotency key.
    pub(crate) number: u32,
    pub(crate) kind: TextKind,
    /// The start that it tells of.
    pub(crate) start: Timestamp,
    pub(crate) at: Timestamp,
    pub(crate) state: State,
    pub(crate) reason: Option<String>,
    pub(crate) message_id: Option<String>,
    /// It has been counted toward the day's caps, so a retry is not.
    pub(crate) counted: bool,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct TextHistory {
    /// The start that the last confirmation was for, and whether it was of a cancellation.
    pub(crate) told: Option<(Timestamp, bool)>,
    /// Until then a text may be on its way, and no other may overtake it.
    pub(crate) sending_until: Option<Timestamp>,
    pub(crate) texts: Vec<Text>,
}
