//! A booking that the schedule should look at, and its place in the line.

use std::time::Duration;

use jiff::Timestamp;
use orbit_hooks_records::Clock;
use serde::{Deserialize, Serialize};

use crate::{speech::Confirmation, texts::history::Wait};

/// What the last look at a waiting text found. It only spares reads and orders the line: `claim` has the last
/// word. The default is to look on every run.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct NextLook {
    pub(super) wait: Option<Wait>,
    /// `max_per_day` held it back.
    pub(super) capped: bool,
    /// It keeps failing for a cause that may be its own.
    pub(super) suspect: bool,
}

impl NextLook {
    /// How long until it is worth another look.
    pub(crate) fn remaining(&self, clock: Clock) -> Duration {
        self.wait
            .map_or(Duration::ZERO, |wait| wait.remaining(clock))
    }

    pub(super) fn is_default(&self) -> bool {
        *self == Self::default()
    }
}

/// A booking that may have a text to send now.
pub struct DueText {
    pub agent: String,
    pub confirmation: Confirmation,
    pub is_reminder: bool,
    pub(super) start: Timestamp,
    /// It confirms what someone has just done, so they are watching their phone.
    pub(super) awaited: bool,
    /// `None` where it has not been looked at before.
    pub(super) last_look: Option<NextLook>,
}

impl DueText {
    /// New confirmations come first and texts that keep failing come last. Otherwise the nearest appointment
    /// goes first.
    pub fn place_in_line(&self) -> impl Ord + use<> {
        (
            self.last_look.is_some_and(|look| look.suspect),
            !self.awaited,
            self.start,
            self.is_reminder,
        )
    }

    /// Whether `max_per_day` held it back at the last look.
    pub fn was_capped(&self) -> bool {
        self.last_look.is_some_and(|look| look.capped)
    }
}
