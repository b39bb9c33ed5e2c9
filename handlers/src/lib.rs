//! What the functions do, over the traits in `backend`. Lambda and `orbit-hooks serve` both run it.
//!
//! [`Realtime`] answers Orbitali during a call, [`Ingress`] queues Orbit's and Edesy's events, and
//! [`Worker`] processes them. Every HTTP request passes a [`Gate`] first.

mod answer;
mod check;
mod deadline;
mod gate;
mod ingress;
pub mod log;
pub mod probe;
mod prompt;
mod reactions;
mod realtime;
mod tools;
mod user_api;
mod vault;
mod worker;

pub use answer::{CORRELATION_HEADER, Request, Response, not_found, unavailable};
pub use check::{Report, check};
pub use gate::{Gate, GateSettings, MAX_BODY_BYTES};
pub use ingress::Ingress;
pub use prompt::{Prompt, preview};
pub use realtime::{Realtime, Route};
pub use tools::{ToolDefinition, is_own_tool, tool_definitions};
pub use vault::{COOL_DOWN, REFRESH_AFTER, USABLE_FOR, Vault};
pub use worker::{DEFAULT_MAX_ATTEMPTS, Worker, forwarding_key, queued_event};
