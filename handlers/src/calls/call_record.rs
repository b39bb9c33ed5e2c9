//! The short-lived record of a call: who is calling whom, and the order of its writes.

use jiff::{Timestamp, civil::Date};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{config::Phone, speech::Confirmation};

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
    /// The bookings that it made, each with whether it is for the caller.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) made: Vec<(Confirmation, bool)>,
    /// The ids of the messages that it left.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) messages: Vec<String>,
    /// The business placed the call.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) outbound: bool,
    /// It came by phone, from a number that was withheld.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) withheld: bool,
    /// What the caller has said to prove bookings theirs.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) proofs: Vec<GivenProof>,
    /// A hash of each that was wrong.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) wrong_proofs: Vec<String>,
    /// The booking that each of its latest tool calls changed, by a hash, where the platform gives them ids.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) changed: Vec<(String, Confirmation)>,
    /// The platform's name, unless it is Orbitali.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) platform: Option<String>,
}

/// What a caller says a booking holds.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Proof {
    pub(crate) name: Option<String>,
    pub(crate) date: Option<Date>,
    /// The value of the field that `verify_with` names.
    pub(crate) field: Option<Value>,
}

impl Proof {
    /// A date alone proves nothing.
    pub(crate) fn is_empty(&self) -> bool {
        self.name.is_none() && self.field.is_none()
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct GivenProof {
    pub(crate) proof: Proof,
    pub(crate) at: Timestamp,
    /// It has been checked against the bookings and the caps. Until then it proves nothing.
    pub(crate) judged: bool,
}

/// One number's wrong proofs at one business, in the hour after the first.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct WrongProofs {
    pub(crate) count: u32,
    pub(crate) latest: Timestamp,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct LastWrite {
    pub(crate) fingerprint: String,
    /// As it was sent. Writes that overlap take their keys before their order is settled.
    pub(crate) key: Option<String>,
    /// Missing where the write was refused or its outcome is unknown, so that a repeat runs again.
    pub(crate) result: Option<Value>,
}
