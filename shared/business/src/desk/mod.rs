//! What the front desk does to the diary. Notice, horizon and the slot grid bind callers only.

pub(crate) mod add;
pub(crate) mod bookings;
pub(crate) mod edit;
pub(crate) mod messages;
pub(crate) mod time_off;

pub use add::add_booking;
pub use bookings::{busy_times, cancel_booking, cancelled_since, entries, read_booking};
pub use edit::{Edit, EditOutcome, edit_booking, free_times};
pub use messages::{mark_message, messages};
pub use time_off::{block, unblock};

pub use crate::diary::days::HORIZON;
