//! What the front desk does to the diary. Notice, horizon and the slot grid bind callers only.

pub(crate) mod add;
pub(crate) mod bookings;
pub(crate) mod classes;
pub(crate) mod columns;
pub(crate) mod edit;
pub(crate) mod free_times;
pub(crate) mod search_upgrade;
pub(crate) mod settle;
pub(crate) mod to_tell;
pub(crate) mod unsettled;

pub(crate) mod keep;
pub(crate) mod restore;
pub(crate) mod search;
pub(crate) mod time_off;
