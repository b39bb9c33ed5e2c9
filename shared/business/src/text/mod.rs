//! Names, dates and times, as people say and type them.

pub mod names;
pub(crate) mod same_name;
pub mod when;
