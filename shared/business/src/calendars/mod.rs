//! The diary's side of working with outside calendars. Talking to them is left to the caller.

mod busy;
mod conflicts;
mod copies;
mod status;

pub use busy::{Booked, bookings_for, copy_busy_times, window};
pub use conflicts::{Conflict, ConflictKind, conflicts, set_conflicts};
pub use copies::{CopyClaim, claim_copy, copies, settle_copy};
pub use status::{SyncStatus, begin_sync, end_sync, forget, statuses};

pub use crate::people::event_copy::EventCopy;
