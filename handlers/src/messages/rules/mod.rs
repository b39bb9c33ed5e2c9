//! Takes a message, and marks one as done.

pub(crate) mod at_desk;
pub(crate) mod take;
