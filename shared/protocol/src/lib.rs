//! The vendors' messages as types.
//!
//! [`orbitali`] holds the two requests made during a call. [`Event`] is anything that Orbit or
//! Edesy sends, [`catalogue`] names those events, and [`Payload`] types their data.

pub mod catalogue;
mod event;
pub mod json;
mod lenient;
pub mod orbitali;
mod origin;
pub mod payload;

pub use event::Event;
pub use origin::Origin;
pub use payload::Payload;

/// Why a body could not be read. It never quotes the body.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Invalid {
    /// It is not JSON, or not UTF-8.
    #[error("the body is not JSON")]
    Json,
    /// Its type is not one that this URL takes.
    #[error("the event's type is not supported")]
    Unsupported,
    /// It lacks this field.
    #[error("{0} is missing")]
    Missing(&'static str),
}
