//! Which businesses are on Retell or Vapi, and whose a call there is.

mod config;
mod rules;

use crate::feature::Feature;

pub(crate) const FEATURE: Feature = Feature {
    config: config::TABLE,
    ..Feature::EMPTY
};
