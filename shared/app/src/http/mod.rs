//! The way in and the way out: a request, the gate that verifies it, and every possible answer.

mod body;
mod gate;
pub mod probe;
mod request;
mod response;

pub(crate) use body::read_body;
pub(crate) use gate::max_body_bytes;
pub use gate::{Gate, GateSettings, MAX_BODY_BYTES, MAX_LONG_CALL_BYTES};
pub use request::Request;
pub use response::{CORRELATION_HEADER, Response, not_found, unavailable};
pub(crate) use response::{Refusal, respond};
