//! The changes that events and opt-outs make. The result is the same in any order of arrival.

pub(crate) mod change;
pub(crate) mod learn_links;
pub(crate) mod opt_out;
pub(crate) mod status;
