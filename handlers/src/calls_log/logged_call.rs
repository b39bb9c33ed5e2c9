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
}

impl LoggedCall {
    pub(crate) fn got_a_time(&self) -> bool {
        self.steps.iter().any(|step| {
            matches!(step.outcome, Outcome::Booked | Outcome::Moved)
                || step.reason.as_deref() == Some("already_booked")
        })
    }
}
