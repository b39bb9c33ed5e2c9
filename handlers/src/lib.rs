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
//! that should link less takes one of the [`roles`].
//!
//! What is hidden from this reference is for the command line and the tests, and may change in any release.

#[doc(hidden)]
pub mod alerts;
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
mod counts;
#[doc(hidden)]
pub mod desk;
mod embed;
mod feature;
mod features;
#[doc(hidden)]
pub mod forwards;
#[doc(hidden)]
pub mod http_tools;
mod low_balance;
#[doc(hidden)]
pub mod messages;
#[doc(hidden)]
pub mod personal_data;
mod platforms;
#[doc(hidden)]
pub mod prompts;
#[doc(hidden)]
pub mod replies;
#[doc(hidden)]
pub mod report;
#[doc(hidden)]
pub mod requests;
#[doc(hidden)]
pub mod speech;
#[doc(hidden)]
pub mod stored_config;
#[doc(hidden)]
pub mod texts;

#[doc(hidden)]
pub use self::{
    businesses::Businesses,
    config::{CONFIG_FILE, decode_text, did_you_mean, is_plain_name, secure_url},
    features::REGISTRY,
};
pub use self::{
    check::{check, check_app},
    config::{Agent, Config, Country, Files, Language, Phone, Problem, Problems, Report},
    embed::{embed, embed_for_built_in_tools},
    features::{config, roles, standard},
};
