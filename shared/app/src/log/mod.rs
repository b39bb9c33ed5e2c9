//! One line for each request, event and job, and the lines that an app's own code writes.
//!
//! Libraries log bodies and headers, so their lines never reach the output and no setting changes that.

mod cloudwatch;
mod layer;
mod line;

pub use cloudwatch::json;
pub use layer::{Record, install_for, subscriber, subscriber_for};
pub(crate) use line::{
    EventLine, RequestLine, config_failure, job_line, late_line, millis_since, withheld_line,
};
pub use line::{TARGET, safe, warn};
