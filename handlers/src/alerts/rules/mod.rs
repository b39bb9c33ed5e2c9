//! When an alert begins, whose turn it is, and who has taken it. Sending is left to the caller.

pub(super) mod begin;
pub(super) mod status;
pub(super) mod take;
pub(super) mod turns;
