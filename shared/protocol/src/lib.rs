//! The vendors' messages as types.
//!
//! [`orbitali`], [`retell`] and [`vapi`] hold what each voice platform says of a call. [`Event`] is any
//! event that a vendor sends, [`catalogue`] names those events, and [`Payload`] types their data.

pub mod catalogue;
mod event;
pub mod json;
mod lenient;
pub mod orbitali;
mod origin;
pub mod payload;
pub mod platform_event;
pub mod retell;
mod shorten;
pub mod vapi;
mod voice_platform;

pub use event::Event;
pub use origin::Origin;
pub use payload::Payload;
pub use voice_platform::{PlatformCall, VoicePlatform};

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
