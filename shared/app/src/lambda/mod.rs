//! Runs an app on AWS Lambda. Most binaries need only [`run`].
//!
//! A function that cannot start keeps running and answers 503, with the cause in its log. Exiting
//! would make Lambda start it again for every request, and tell the vendor nothing.

mod batch;
mod functions;
mod hosts;
mod http_event;

pub use functions::{Exit, run, run_worker, serve_calls, serve_events, serve_website};
pub use hosts::{calls_host, events_host, worker_host};
