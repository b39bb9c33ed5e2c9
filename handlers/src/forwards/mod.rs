//! Posts events to the user's own URLs.

mod check;
mod config;
mod events;
mod selection;

use orbit_hooks_app::App;

pub use self::{config::Forward, events::forwarding_key};
use crate::feature::Feature;

pub(crate) const FEATURE: Feature = Feature {
    config: config::TABLE,
    check: check::check,
    ..Feature::EMPTY
};

pub(crate) fn worker(app: App) -> App {
    app.with(events::forwards)
}
