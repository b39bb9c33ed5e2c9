//! Config that `orbit-hooks config push` stores, and that running functions take up.

mod bundle;
mod history;
mod records;
mod reload;

pub use self::{
    bundle::Bundle,
    history::{History, Push},
    reload::{Answer, Question, reload_pushed_config},
};
use crate::feature::Feature;

pub(crate) const FEATURE: Feature = Feature {
    records: records::KINDS,
    ..Feature::EMPTY
};
