//! The monthly report: what the agent and the desk did, beside the month before.

mod coverage;
mod figures;
mod monthly;
mod records;

use orbit_hooks_app::App;

pub use self::{
    figures::Figure,
    monthly::{Bar, MonthReport, Refusal, Report, month_named, report},
};
use crate::feature::Feature;

pub(crate) const FEATURE: Feature = Feature {
    records: records::KINDS,
    ..Feature::EMPTY
};

pub(crate) fn worker(app: App) -> App {
    app.with(coverage::note_coverage)
}
