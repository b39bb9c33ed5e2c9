//! The vendors' messages as types.
//!
//! [`orbitali`] holds the two requests made during a call. [`Event`] is anything that Orbit or
//! Edesy sends, [`catalogue`] names those events, and [`Payload`] types their data.

pub mod catalogue;
mod event;
pub mod json;
mod lenient;
pub mod orbitali;
pub mod payload;

pub use event::{Event, Origin};
pub use payload::Payload;

/// Why a body could not be read. It never quotes the body.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Invalid {
    #[error("the body is not JSON")]
    Json,
    #[error("the event's type is not supported")]
    Unsupported,
    #[error("{0} is missing")]
    Missing(&'static str),
}
