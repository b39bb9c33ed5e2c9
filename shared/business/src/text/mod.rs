//! Names, dates and times, as people say and type them.

pub mod names;
pub mod when;
