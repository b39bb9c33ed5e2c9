//! How much of an event may leave the worker.

use std::time::Duration;

use serde_json::Value;

/// How long an event waits after [`Disclosure::Wait`].
pub const LINK_WAIT: Duration = Duration::from_secs(10);

/// What [`EventRules::disclosure`](crate::hooks::EventRules::disclosure) decides.
pub enum Disclosure {
    /// The event is passed on as it came.
    Whole,
    /// Some of it must not leave.
    Redacted {
        /// What is passed on in place of the event's own `data`.
        data: Value,
        /// Published as `redacted_reason`.
        reason: Redaction,
    },
    /// The event that says whose content this is may still be on its way. This one is queued again, and
    /// the rules are asked again after [`LINK_WAIT`]. That is no failed attempt.
    Wait,
}

/// Why an event lost its content.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Redaction {
    /// It is about someone who opted out or was erased.
    OptedOut,
    /// It could not be tied to a person. The metric `EventsWithheld` counts these.
    Unlinked,
}

impl Redaction {
    /// As it is published: `opted_out` or `unlinked`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::OptedOut => "opted_out",
            Self::Unlinked => "unlinked",
        }
    }
}
