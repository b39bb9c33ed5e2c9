//! What the front desk does to the diary. Notice, horizon and the slot grid bind callers only.

pub(crate) mod add;
pub(crate) mod bookings;
pub(crate) mod edit;
pub(crate) mod keep;
pub(crate) mod restore;
pub(crate) mod search;
pub(crate) mod time_off;
