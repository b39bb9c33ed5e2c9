//! The diary's side of working with outside calendars.

pub(crate) mod busy;
pub(crate) mod conflicts;
pub(crate) mod copies;
pub(crate) mod remaining;
pub(crate) mod session_code;
pub(crate) mod status;
pub(crate) mod subject;
