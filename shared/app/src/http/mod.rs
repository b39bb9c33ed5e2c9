//! The way in and the way out: a request, the gate that verifies it, and every possible answer.

mod gate;
pub mod probe;
mod request;
mod response;

pub use gate::{Gate, GateSettings, MAX_BODY_BYTES};
pub use request::Request;
pub use response::{CORRELATION_HEADER, Response, not_found, unavailable};
pub(crate) use response::{Refusal, respond};
