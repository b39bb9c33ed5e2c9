//! The names in the two requests that Orbitali makes during a call.

use serde_json::Value;

use crate::Invalid;

/// The header that repeats `message.type`. It is not signed.
pub const EVENT_HEADER: &str = "x-orbitali-event-type";

/// Whether `digits` are what carriers put in place of a withheld number: ANONYMOUS, RESTRICTED, BLOCKED,
/// UNKNOWN or UNAVAILABLE, typed on a keypad.
pub fn is_withheld(digits: &str) -> bool {
    [
        "266696687",
        "7378742833",
        "2562533",
        "8656696",
        "86282452253",
    ]
    .contains(&digits.trim_start_matches('1'))
}

/// The tools that Orbitali runs itself. No other tool may have one of these names.
pub const OWN_TOOLS: &[&str] = &[
    "hang_up",
    "transfer_call",
    "search_knowledge",
    "handoff_to_agent",
];

/// Which of the two a request is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The prompt, before the call.
    AssistantRequest,
    /// A tool's result, during it.
    ToolCall,
}

impl Kind {
    /// As in `message.type`.
    pub fn name(self) -> &'static str {
        match self {
            Self::AssistantRequest => "agent:assistant-request",
            Self::ToolCall => "agent:tool-call",
        }
    }

    /// The kind of request that a parsed body holds.
    pub fn of(body: &Value) -> Result<Self, Invalid> {
        let named = |kind: &Self| body["message"]["type"] == kind.name();
        [Self::AssistantRequest, Self::ToolCall]
            .into_iter()
            .find(named)
            .ok_or(Invalid::Unsupported)
    }
}
