//! The backend of a voice agent, as one value: an [`App`] holds your prompt function, tools, event
//! handlers, scheduled jobs and shared state.
//!
//! This is a whole program:
//!
//! ```no_run
//! # #[cfg(feature = "lambda")] mod program {
//! use orbit_hooks_app::{App, Call, Error, Prompt, Tool, ToolResult, json, lambda};
//!
//! async fn prompt(_call: Call) -> Result<Prompt, Error> {
//!     Ok(Prompt::new("You answer the phone for Acme Bikes.").greeting("Acme Bikes, how can I help?"))
//! }
//!
//! /// Get the price of hiring a bike.
//! #[derive(serde::Deserialize, schemars::JsonSchema)]
//! struct HirePrice {
//!     /// How many days the caller wants it for.
//!     days: u16,
//! }
//!
//! impl Tool for HirePrice {
//!     const NAME: &str = "hire_price";
//!
//!     async fn run(self, _call: Call) -> ToolResult {
//!         Ok(json!({ "dollars": 15 * u32::from(self.days) }))
//!     }
//! }
//!
//! #[tokio::main(flavor = "current_thread")]
//! async fn main() -> lambda::Exit {
//!     lambda::run(App::new().prompt(prompt).tool::<HirePrice>()).await
//! }
//! # }
//! ```
//!
//! Every handler runs behind the signature check and inside a deadline. A panic becomes an error that the
//! model can speak, results pass a [guard](hooks::Guard), and each request gets one log line with no personal data.
//!
//! | To run an app | Use |
//! |---|---|
//! | On Lambda | `lambda::run`, with the default feature `lambda` |
//! | In your own axum server | [`App::service`] |
//! | Behind the command line | `orbit_hooks::run`, from the crate `orbit-hooks` |
//! | In a unit test | [`testing::TestApp`] |
//!
//! Bookings, config files, HTTP tools and forwards are features in the crate `orbit-hooks-handlers`.
//! Most apps need nothing from [`hooks`] or [`hosting`].
#![warn(missing_debug_implementations)]

mod after_answer;
mod app;
mod calls;
mod clearance;
mod collection;
mod context;
mod deadline;
mod debug;
mod error;
mod events;
mod guard;
mod hooks_of_app;
mod http;
mod job;
#[cfg(feature = "lambda")]
pub mod lambda;
#[cfg(feature = "local")]
pub mod local;
pub mod log;
mod name;
mod platforms;
mod reload;
mod run;
mod secrets;
pub mod testing;
mod tools;
mod validation;

pub use self::{
    after_answer::Answered,
    app::App,
    calls::{Call, Prompt},
    collection::Collection,
    context::Context,
    error::{Error, StartError},
    events::{Event, Redaction},
    http::Response,
    run::{Host, Service, Website, Worker},
    tools::{ErrorCode, Tool, ToolError, ToolResult, TypedTool},
};
pub use orbit_hooks_backend as backend;
pub use orbit_hooks_protocol as protocol;
pub use orbit_hooks_protocol::payload;
pub use orbit_hooks_records as records;
pub use orbit_hooks_records::{Clock, Moment};
pub use orbit_hooks_verify as verify;
pub use secrecy::{ExposeSecret, SecretString};
pub use serde_json::{Value, json};

/// For a larger feature, such as those in `orbit-hooks-handlers`.
pub mod hooks {
    pub use crate::{
        calls::{CallInfo, Deadlines, Directory, Placement},
        context::SecretReader,
        deadline::{Deadline, Interrupted},
        events::{Disclosure, EventOrder, EventRules, LINK_WAIT, RecordEvent},
        guard::Guard,
        hooks_of_app::AppHooks,
        reload::{Deployment, Reload},
        tools::{TABLE_ONLY, ToolSpec, arguments},
    };
}

/// For a program that runs apps in a way of its own, as the command line does.
pub mod hosting {
    pub use crate::{
        http::{
            CORRELATION_HEADER, Gate, GateSettings, MAX_BODY_BYTES, MAX_LONG_CALL_BYTES, Request,
            not_found, probe, unavailable,
        },
        platforms::{Route, ToolDefinition, source_of},
        run::{DEFAULT_MAX_ATTEMPTS, Ingress, Realtime},
        secrets::{COOL_DOWN, REFRESH_AFTER, USABLE_FOR, Vault},
    };
}
