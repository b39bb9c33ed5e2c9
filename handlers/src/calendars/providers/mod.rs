//! Reads and writes each kind of calendar.

pub(crate) mod caldav;
pub(crate) mod connection;
pub(crate) mod google;
pub(crate) mod ics;
pub(crate) mod report;
pub(crate) mod snapshot;
