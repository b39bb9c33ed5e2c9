//! The calls log: what the agent did on each call, for the front desk.

mod at_desk;
mod config;
mod logged_call;
mod outcomes;
mod personal_data;
mod reasons;
mod records;
mod rules;

use orbit_hooks_app::App;

pub(crate) use self::{
    at_desk::{calls_of, mark_rung_back, search_calls},
    reasons::refusal_in_words,
};
pub use self::{
    at_desk::{logged_call, logged_calls},
    logged_call::{LoggedCall, Step},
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
