//! The calls log: what the agent did on each call, for the front desk.

mod config;
mod logged_call;
mod outcomes;
mod personal_data;
mod records;
mod rules;

use orbit_hooks_app::App;

pub(crate) use self::rules::mark_rung_back;
pub use self::{
    logged_call::{LoggedCall, Step},
    rules::{logged_call, logged_calls},
};
use crate::feature::Feature;

pub(crate) const FEATURE: Feature = Feature {
    config: config::TABLE,
    records: records::KINDS,
    ..Feature::EMPTY
};

pub(crate) fn calls(app: App) -> App {
    app.with(outcomes::calls_log)
}
