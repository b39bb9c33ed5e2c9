//! What the front desk does to the diary. Notice, horizon and the slot grid bind callers only.

pub(crate) mod add;
pub(crate) mod bookings;
pub(crate) mod time_off;

pub use add::add_booking;
pub use bookings::{HORIZON, cancel_booking, entries, read_booking};
pub use time_off::{block, unblock};
