//! One call in the calls log. It holds no arguments, results or transcript.
#![allow(missing_docs)]

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::config::Phone;

/// How one use of a tool ended.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Booked,
    Moved,
    Cancelled,
    /// It did what was asked, and that was none of the above.
    Ok,
    Refused,
    Failed,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Step {
    pub at: Timestamp,
    pub tool: String,
    pub outcome: Outcome,
    /// One of our own codes, such as `taken`.
    pub reason: Option<String>,
    /// The tool is one that looks for a time or asks for one.
    pub wanted_a_time: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct LoggedCall {
    /// Orbitali's id for it.
    pub id: String,
    pub agent: String,
    pub at: Timestamp,
    pub caller: Option<Phone>,
    pub steps: Vec<Step>,
    /// The front desk has dealt with it.
    #[serde(default)]
    pub(crate) rung_back: bool,
    /// That holds for this call alone. An earlier release's mark also closed the caller's earlier calls.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) only_this_call: bool,
}

impl LoggedCall {
    /// The last thing that it did to a booking.
    pub(crate) fn last_change(&self) -> Option<Outcome> {
        let mut outcomes = self.steps.iter().map(|step| step.outcome);
        outcomes.rfind(|it| matches!(it, Outcome::Booked | Outcome::Moved | Outcome::Cancelled))
    }
}
