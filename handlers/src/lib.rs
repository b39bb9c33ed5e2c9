//! The shipped features. Each is built on the public API of [`orbit_hooks_app`], as one of yours would be.
//!
//! ```no_run
//! use orbit_hooks_app::App;
//! use orbit_hooks_handlers::{Config, config, standard};
//!
//! let app = App::new().with(standard()).with(config(Config::read("config".as_ref())?));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`config`] turns on all that `agents.toml` describes, and [`standard`] adds the built-in tools. A function
//! that should link less can take single [`features`].

mod access_tokens;
mod agents;
mod bookings;
#[doc(hidden)]
pub mod calendars;
mod callers;
mod calls_log;
mod check;
mod clashes;
#[doc(hidden)]
pub mod desk;
mod embed;
mod event_state;
mod forwards;
mod http_client;
mod http_tools;
mod low_balance;
mod messages;
mod own_events;
mod presets;
mod prompts;
mod request_template;
#[doc(hidden)]
pub mod stored_config;
#[doc(hidden)]
pub mod texts;

pub use orbit_hooks_agent_config::{Config, include_config};

pub use self::{
    agents::{ConfiguredCall, NEEDS_HOURS, agent_tool_definitions, fingerprint, needs_config},
    check::{Report, check, check_app},
    embed::embed,
    forwards::forwarding_key,
    own_events::queued_event,
    presets::{config, standard},
    prompts::preview,
};

/// The parts of [`config`] and [`standard`], for [`App::with`](orbit_hooks_app::App::with).
///
/// Each reads the config from the app's state, where it must be an `Arc<Config>`.
pub mod features {
    pub use crate::{
        agents::agents,
        bookings::{booking_tools, events::booking_events},
        calendars::calendars,
        callers::caller_tools,
        calls_log::calls_log,
        clashes::clashes,
        desk::desk_page,
        event_state::event_state,
        forwards::forwards,
        http_tools::http_tools,
        low_balance::low_balance_alarm,
        messages::message_tools,
        own_events::desk_events,
        prompts::prompts,
        stored_config::stored_config,
        texts::texts,
    };
}
#[doc(hidden)]
pub use http_client::retry_after;
