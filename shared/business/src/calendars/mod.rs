//! The diary's side of working with outside calendars. Talking to them is left to the caller.

mod busy;
mod conflicts;
mod copies;
mod remaining;
mod status;

pub use busy::{Booked, Reading, bookings_for, copy_busy_times, time_of_booking, window};
pub use conflicts::{Conflict, ConflictKind, conflicts, set_conflicts};
pub use copies::{
    CopyClaim, Destination, Effect, Lease, amend_copy, business_tag, claim_copy, copies,
    settle_copy, target,
};
pub use remaining::{
    OUT_OF_REACH, RemainingEvent, close_dropped, dismiss_remaining, dropped_calendars,
    events_about, remaining_events,
};
pub use status::{
    Stray, SyncOutcome, SyncStatus, begin_sync, end_sync, forget, forget_dropped, statuses,
};

pub use crate::people::event_copy::{Address, EventCopy};
