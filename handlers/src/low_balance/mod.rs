//! Feeds the stack's alarm for a low Orbit balance.

mod events;

use orbit_hooks_app::App;

use crate::feature::Feature;

pub(crate) const FEATURE: Feature = Feature::EMPTY;

pub(crate) fn worker(app: App) -> App {
    app.with(events::low_balance_alarm)
}
