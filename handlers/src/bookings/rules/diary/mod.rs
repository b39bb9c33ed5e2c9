//! The days that hold bookings, and which times are free.

pub(crate) mod amendment;
pub(crate) mod changes;
pub(crate) mod clash;
pub(crate) mod clash_causes;
pub(crate) mod clash_kept;
pub(crate) mod clash_upgrade;
pub(crate) mod days;
pub(crate) mod offers;
pub(crate) mod open_hours;
pub(crate) mod schedule;
pub(crate) mod search;
pub(crate) mod slot;
