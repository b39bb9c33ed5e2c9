//! The short-lived record of a call: who is calling whom, and the order of its writes.

use orbit_hooks_agent_config::Phone;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::diary::confirmation::Confirmation;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct CallRecord {
    pub(crate) agent: String,
    pub(crate) caller: Option<Phone>,
    pub(crate) opted_out: bool,
    pub(crate) sequence: u32,
    pub(crate) last_write: Option<LastWrite>,
    pub(crate) wrong_guesses: u32,
    /// A hash of the latest, so that the model's repeat of it is not counted again.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) last_wrong_guess: Option<String>,
    /// Bookings that this call made or gave the confirmation of.
    pub(crate) confirmations: Vec<Confirmation>,
    /// Those of them that it made, each with whether it is for the caller. Only their names can be corrected.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) made: Vec<(Confirmation, bool)>,
    /// The ids of the messages that it left.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) messages: Vec<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct LastWrite {
    pub(crate) fingerprint: String,
    /// As it was sent. Writes that overlap take their keys before their order is settled.
    pub(crate) key: Option<String>,
    /// Missing where the write was refused or its outcome is unknown, so that a repeat runs again.
    pub(crate) result: Option<Value>,
}
