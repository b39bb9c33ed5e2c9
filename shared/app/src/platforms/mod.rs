//! How each voice platform's requests and answers look on the wire. The rest of the crate knows none of it.

mod orbitali;
mod platform;

pub(crate) use self::{
    orbitali::Orbitali,
    platform::{Asked, Envelope, Platform, ToolAnswer, ToolCall, Wanted},
};
pub use self::{orbitali::ToolDefinition, platform::Route};
