//! The one rule for who is private. docs/privacy.md gives it to users.
//!
//! Of a private person, nothing is stored but what a call's routing and their bookings need. No prompt is
//! shown their name or their `context`, and no event is published with their calls' content.

use jiff::Timestamp;

use super::wishes::Privacy;
use crate::config::Agent;

/// All that the rule looks at.
pub(crate) struct Circumstances<'a> {
    /// The business that they are dealing with, where one is known.
    pub(crate) agent: Option<&'a Agent>,
    /// Someone opted out on this very call, perhaps with no number.
    pub(crate) private_call: bool,
    pub(crate) wishes: &'a Privacy,
    /// When the data is from. `None` for what is happening now, which no erasure can have covered.
    pub(crate) dated: Option<Timestamp>,
}

pub(crate) fn is_private(
    Circumstances {
        agent,
        private_call,
        wishes,
        dated,
    }: Circumstances<'_>,
) -> bool {
    agent.is_some_and(|agent| agent.opt_out_by_default)
        || private_call
        || wishes.opted_out_at.is_some()
        || dated.is_some_and(|at| wishes.erases(at))
}
