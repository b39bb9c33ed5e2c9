//! The days that hold bookings, and which times are free.

pub(crate) mod amendment;
pub(crate) mod changes;
pub(crate) mod clash;
pub(crate) mod clash_causes;
pub(crate) mod clash_kept;
pub(crate) mod clash_limits;
pub(crate) mod clash_upgrade;
pub(crate) mod day_offer;
pub(crate) mod days;
pub(crate) mod occupants;
pub(crate) mod offers;
pub(crate) mod open_hours;
pub(crate) mod reason;
pub(crate) mod schedule;
pub(crate) mod search;
pub(crate) mod sessions;
pub(crate) mod slot;
pub(crate) mod timetable;
