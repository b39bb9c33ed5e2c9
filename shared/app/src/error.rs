use std::{any::type_name, fmt, panic::Location, time::Duration};

use orbit_hooks_backend::{Failure, StoreError};

use crate::deadline::Interrupted;

/// Why a prompt function, an event handler or a job failed.
///
/// `?` turns any error into one. Another library's error can quote a URL, a name or a number, so only
/// its type and the place of the `?` are kept for the log. To say more, use [`Error::new`].
///
/// ```
/// # use orbit_hooks_app::*;
/// let later = Error::new("the CRM is busy").retry_after(std::time::Duration::from_secs(60));
/// let never = Error::new("the CRM has no such account").permanent();
/// ```
#[derive(Clone, Debug)]
pub struct Error {
    reason: String,
    /// Whether something may have been changed first, where that is known.
    pub(crate) wrote: Option<bool>,
    pub(crate) retry: Retry,
}

/// When an event whose handler failed is tried again.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Retry {
    NotBefore(Duration),
    Never,
}

impl Error {
    /// `reason` is logged, so it must hold no personal data.
    pub fn new(reason: impl fmt::Display) -> Self {
        Self {
            reason: reason.to_string(),
            wrote: None,
            retry: Retry::NotBefore(Duration::ZERO),
        }
    }

    /// From an event handler: the next attempt waits at least this long, up to 11 hours.
    #[must_use]
    pub fn retry_after(self, wait: Duration) -> Self {
        Self {
            retry: Retry::NotBefore(wait),
            ..self
        }
    }

    /// From an event handler: trying again is no use. The event becomes a dead letter as soon as its
    /// other destinations have it.
    #[must_use]
    pub fn permanent(self) -> Self {
        Self {
            retry: Retry::Never,
            ..self
        }
    }

    pub(crate) fn before_any_write(reason: impl fmt::Display) -> Self {
        Self {
            wrote: Some(false),
            ..Self::new(reason)
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.reason)
    }
}

impl<E: std::error::Error + 'static> From<E> for Error {
    #[track_caller]
    fn from(error: E) -> Self {
        let error: &dyn std::error::Error = &error;
        if let Some(error) = error.downcast_ref::<orbit_hooks_records::Error>() {
            Self {
                wrote: Some(error.may_have_written()),
                ..Self::new(error)
            }
        } else if error.is::<Failure>() || error.is::<StoreError>() || error.is::<Interrupted>() {
            Self::new(error)
        } else {
            Self::new(format_args!(
                "{} at {}",
                type_name::<E>(),
                Location::caller()
            ))
        }
    }
}

/// Why an app cannot start: each mistake on a line of its own.
#[derive(Debug, thiserror::Error)]
#[error("{}", .0.join("\n"))]
pub struct StartError(pub(crate) Vec<String>);

impl From<Failure> for StartError {
    fn from(failure: Failure) -> Self {
        Self(vec![failure.0])
    }
}
