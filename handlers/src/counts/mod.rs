//! Counts what happens at each business, for the monthly report. No count says anything about a person.
//!
//! Each count is a small record of its own, written in the commit that does the thing. So it is there exactly
//! once, costs no round trip, and makes no two calls contend. The worker later adds those up by month.

mod count;
mod fold;
mod month;
mod read;
mod records;

use orbit_hooks_app::App;

pub(crate) use self::{
    count::{By, Count, Counted, KEPT_MONTHS},
    month::{Amounts, Month},
    read::read_months,
};
use crate::feature::Feature;

pub(crate) const FEATURE: Feature = Feature {
    records: records::KINDS,
    ..Feature::EMPTY
};

pub(crate) fn worker(app: App) -> App {
    app.with(fold::fold_each_hour)
}
