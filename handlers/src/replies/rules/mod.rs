//! What a text that comes in means, and when an answer may go. Sending is left to the caller.

pub(super) mod answering;
pub(super) mod receiving;
pub(super) mod routing;
pub(super) mod sending;
pub(super) mod thread;
