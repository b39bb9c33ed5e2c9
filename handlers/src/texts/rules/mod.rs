//! Which texts a booking gets, and when. Sending them is left to the caller.
//!
//! An event only says that a booking is worth a look. What is sent follows from the booking as it is then,
//! and from what its owner was last told, so neither repeats nor the order of events matter. A text that
//! cannot go yet stays due in the table, where the schedule finds it, until it goes or stops being true.

pub(crate) mod caps;
pub(crate) mod claim;
pub(crate) mod due;
pub(crate) mod last_text;
pub(crate) mod outgoing;
pub(crate) mod rate_limit;
pub(crate) mod recipient;
pub(crate) mod reminders;
pub(crate) mod send_again;
pub(crate) mod sending;
pub(crate) mod settle;
pub(crate) mod status;
pub(crate) mod truth;
pub(crate) mod turn;
pub(crate) mod waiting_list;
