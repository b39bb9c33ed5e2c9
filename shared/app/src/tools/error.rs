use std::fmt::Display;

use serde_json::{Value, json};

use crate::error::Error;

/// What a tool gives the model: any JSON, or an error that it can act on.
pub type ToolResult<T = Value> = Result<T, ToolError>;

/// The `code` in an error that the model hears.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorCode {
    /// The agent has no such tool.
    UnknownTool,
    /// The model should ask the caller, and try again.
    InvalidArguments,
    /// What was asked for does not exist.
    NotFound,
    /// A read ran out of time.
    Timeout,
    /// A write may or may not have happened.
    OutcomeUnknown,
    /// Something that the tool needs has failed, and nothing was changed.
    Unavailable,
    /// The tool has a bug.
    Internal,
    /// The other system understood the request, and said no.
    Refused,
}

impl ErrorCode {
    /// As it is sent, such as `not_found`.
    pub fn name(self) -> &'static str {
        match self {
            Self::UnknownTool => "unknown_tool",
            Self::InvalidArguments => "invalid_arguments",
            Self::NotFound => "not_found",
            Self::Timeout => "timeout",
            Self::OutcomeUnknown => "outcome_unknown",
            Self::Unavailable => "unavailable",
            Self::Internal => "internal",
            Self::Refused => "refused",
        }
    }
}

/// A failure in two halves that never mix: a message for the model, and a cause for the log.
///
/// `?` turns any error into one, as it does for [`Error`]. The model then hears `unavailable`, or
/// `outcome_unknown` if the tool [writes](crate::Tool::WRITES) and the error may have come after a change.
///
/// ```
/// # use orbit_hooks_app::*;
/// let wrong = ToolError::invalid("Bikes are hired for 1 to 14 days. Ask how long they need one.");
/// let missing = ToolError::not_found("There is no such order. Ask for its number again.");
/// ```
#[derive(Debug)]
pub struct ToolError {
    code: ErrorCode,
    message: String,
    cause: Option<String>,
    /// Nothing is known of the error, so a tool that writes may have done so first.
    unexplained: bool,
}

impl ToolError {
    /// The request cannot be met. `message` tells the model what to do next, and is not logged.
    pub fn new(code: ErrorCode, message: impl Into<String>) -> Self {
        Self {
            code,
            message: message.into(),
            cause: None,
            unexplained: false,
        }
    }

    /// An argument cannot be used. Say what to ask the caller for.
    pub fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorCode::InvalidArguments, message)
    }

    /// What was asked for does not exist.
    pub fn not_found(message: impl Into<String>) -> Self {
        Self::new(ErrorCode::NotFound, message)
    }

    /// The system failed. `cause` is logged, so it must hold no personal data. The model hears a
    /// standard message for the code.
    pub fn failed(code: ErrorCode, cause: impl Display) -> Self {
        let message = match code {
            ErrorCode::OutcomeUnknown => {
                "It is not known whether that went through. Do not say that it did. Call this tool again \
                 with the same arguments, which is safe."
            }
            ErrorCode::Timeout => "That took too long. Apologise, and try once more.",
            _ => {
                "That cannot be done right now. Apologise, and offer to transfer the caller to a person."
            }
        };
        Self {
            cause: Some(cause.to_string()),
            ..Self::new(code, message)
        }
    }

    /// The code that the model hears.
    pub fn code(&self) -> ErrorCode {
        self.code
    }

    /// Why the system failed. `None` where the request was at fault.
    pub fn cause(&self) -> Option<&str> {
        self.cause.as_deref()
    }

    pub(crate) fn in_tool_that_writes(self) -> Self {
        match &self.cause {
            Some(cause) if self.unexplained => Self::failed(ErrorCode::OutcomeUnknown, cause),
            _ => self,
        }
    }

    pub(crate) fn to_answer(&self) -> Value {
        json!({ "error": { "code": self.code.name(), "message": self.message } })
    }
}

impl From<Error> for ToolError {
    fn from(error: Error) -> Self {
        let code = if error.wrote == Some(true) {
            ErrorCode::OutcomeUnknown
        } else {
            ErrorCode::Unavailable
        };
        Self {
            unexplained: error.wrote.is_none(),
            ..Self::failed(code, error)
        }
    }
}

impl<E: std::error::Error + 'static> From<E> for ToolError {
    #[track_caller]
    fn from(error: E) -> Self {
        Error::from(error).into()
    }
}
