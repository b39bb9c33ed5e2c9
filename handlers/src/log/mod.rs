//! One line for each request and each event, and nothing else's.
//!
//! Libraries log bodies and headers at their verbose levels, so only this module's own target
//! reaches the output and no setting changes that.

mod layer;
mod line;

pub use layer::{Record, install, json, subscriber};
pub(crate) use line::{EventLine, RequestLine, millis_since, unmatched_request};
pub use line::{safe, warn};

const TARGET: &str = "orbit_hooks";
