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

#[doc(hidden)]
pub mod bookings;
mod businesses;
#[doc(hidden)]
pub mod calendars;
#[doc(hidden)]
pub mod callers;
#[doc(hidden)]
pub mod calls;
#[doc(hidden)]
pub mod calls_log;
mod check;
mod config;
#[doc(hidden)]
pub mod desk;
mod embed;
#[doc(hidden)]
pub mod forwards;
#[doc(hidden)]
pub mod http_tools;
mod keys;
mod low_balance;
#[doc(hidden)]
pub mod messages;
mod own_events;
#[doc(hidden)]
pub mod personal_data;
mod presets;
#[doc(hidden)]
pub mod prompts;
#[doc(hidden)]
pub mod requests;
#[doc(hidden)]
pub mod speech;
#[doc(hidden)]
pub mod stored_config;
#[doc(hidden)]
pub mod texts;

pub use self::{
    businesses::Businesses,
    check::{check, check_app},
    config::{
        Agent, CONFIG_FILE, Config, Country, Files, Language, Phone, Problem, Problems, Report,
        decode_text, did_you_mean, embed_checked, is_plain_name, secure_url,
    },
    embed::embed,
    own_events::queued_event,
    presets::{config, standard},
};

/// The parts of [`config`] and [`standard`], for [`App::with`](orbit_hooks_app::App::with).
pub mod features {
    pub use crate::{
        bookings::{booking_events, booking_tools, keep_at_upgrade_job},
        calendars::calendars,
        callers::{caller_tools, event_state},
        calls::agents,
        calls_log::calls_log,
        desk::desk_page,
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
