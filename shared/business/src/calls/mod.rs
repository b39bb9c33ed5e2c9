//! A call in progress, and what a caller can do during one.

pub(crate) mod booking;
pub(crate) mod call;
pub(crate) mod create;
pub(crate) mod guesses;
pub(crate) mod opt_out;
pub(crate) mod request;
pub(crate) mod reschedule;
pub(crate) mod target;

pub use call::{CallHandle, record_call};
