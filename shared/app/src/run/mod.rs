//! An app at work: [`Realtime`] answers a voice platform, [`Ingress`] queues events, and [`Worker`] processes them.

mod attempt;
mod batch;
mod dispatch;
mod host;
mod ingress;
mod keep_warm;
mod live;
mod prompt_request;
mod realtime;
mod runtime;
mod service;
mod tool_call;
mod turns;
mod website;
mod worker;

#[cfg(feature = "lambda")]
pub(crate) use host::variable;
pub use host::{DEFAULT_MAX_ATTEMPTS, Host};
pub use ingress::Ingress;
#[cfg(feature = "lambda")]
pub(crate) use live::Live;
pub use realtime::Realtime;
#[cfg(feature = "lambda")]
pub(crate) use realtime::preload_used;
pub use service::Service;
pub use website::Website;
pub use worker::Worker;
