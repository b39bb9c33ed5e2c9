use std::fmt::Display;

use serde_json::{Value, json};

pub(crate) type ToolResult = Result<Value, ToolError>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Code {
    UnknownTool,
    InvalidArguments,
    NotFound,
    Timeout,
    OutcomeUnknown,
    Unavailable,
    Internal,
}

impl Code {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::UnknownTool => "unknown_tool",
            Self::InvalidArguments => "invalid_arguments",
            Self::NotFound => "not_found",
            Self::Timeout => "timeout",
            Self::OutcomeUnknown => "outcome_unknown",
            Self::Unavailable => "unavailable",
            Self::Internal => "internal",
        }
    }
}

/// A failure in two halves that never mix: `message` for the model, and `cause` for the log.
#[derive(Debug)]
pub(crate) struct ToolError {
    pub(crate) code: Code,
    message: String,
    /// Set where the system failed, rather than the request. It holds no personal data.
    pub(crate) cause: Option<String>,
}

impl ToolError {
    pub(crate) fn new(code: Code, message: impl Into<String>) -> Self {
        Self { code, message: message.into(), cause: None }
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::new(Code::InvalidArguments, message)
    }

    pub(crate) fn too_many_guesses() -> Self {
        Self::new(
            Code::Unavailable,
            "There have been too many wrong attempts. Offer to transfer the caller to a person.",
        )
    }

    pub(crate) fn failed(code: Code, cause: impl Display) -> Self {
        let message = match code {
            Code::OutcomeUnknown => {
                "It is not known whether that went through. Do not say that it did. Call this tool again \
                 with the same arguments, which is safe."
            }
            Code::Timeout => "That took too long. Apologise, and try once more.",
            _ => "That cannot be done right now. Apologise, and offer to transfer the caller to a person.",
        };
        Self { code, message: message.into(), cause: Some(cause.to_string()) }
    }

    pub(crate) fn to_answer(&self) -> Value {
        json!({ "error": { "code": self.code.name(), "message": self.message } })
    }
}

impl From<orbit_hooks_business::Error> for ToolError {
    fn from(error: orbit_hooks_business::Error) -> Self {
        Self::failed(if error.may_have_written() { Code::OutcomeUnknown } else { Code::Unavailable }, error)
    }
}
