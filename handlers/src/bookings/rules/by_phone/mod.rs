//! What a caller may do to a booking, once they have proved that it is theirs.

pub(crate) mod caps;
pub(crate) mod carry_out;
pub(crate) mod create;
pub(crate) mod evidence;
pub(crate) mod lookup;
pub(crate) mod own_bookings;
pub(crate) mod proof;
pub(crate) mod request;
pub(crate) mod reschedule;
pub(crate) mod target;
pub(crate) mod update;
