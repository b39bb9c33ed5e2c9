//! Texts the people on call about an urgent message, one after another, until someone takes it.

mod alert;
mod config;
mod events;
mod records;
mod rules;
mod wording;

use orbit_hooks_app::App;

pub use self::rules::status::{AlertStatus, alert_statuses};
pub(crate) use self::rules::take::{AlertHad, alerts_had_by, take_writes};
use crate::feature::Feature;

pub(crate) const FEATURE: Feature = Feature {
    config: config::TABLE,
    records: records::KINDS,
    ..Feature::EMPTY
};

pub(crate) fn worker(app: App) -> App {
    app.with(events::alerts)
}
