//! The note that a booking has an event in an outside calendar. It holds no caller's name or number.

use std::ops::Range;

use jiff::Timestamp;
use orbit_hooks_backend::Write;
use orbit_hooks_records::{Lease, overwrite};
use serde::{Deserialize, Serialize};

use super::{config::CalendarKind, records::KNOWN_CALENDAR};

/// Where an event went. It holds no secret.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Address {
    /// The business that wrote it.
    pub agent: String,
    /// How the calendar is reached.
    pub kind: CalendarKind,
    /// Google's id for the calendar.
    pub id: String,
    /// As config wrote it, with any `secret()` not filled in.
    pub url: String,
    /// The scheme, the host and the port that `url` led to.
    pub origin: String,
    /// The name that signed in.
    pub username: String,
}

/// What was last written to one calendar for one booking.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct EventCopy {
    /// When the event is. `None` where there is none.
    pub interval: Option<Range<Timestamp>>,
    /// Part of the event's id. It rises with each deletion, because providers do not free a deleted id.
    pub generation: u32,
    /// A hash of the calendar that it was written to, in case config names another under the same key.
    pub target: String,
    /// The booking's revision. `None` once the booking is gone.
    pub(crate) revision: Option<u32>,
    /// A write was begun, or asked for by an erasure, and is not known to be done.
    pub unfinished: bool,
    pub(crate) erasures: u32,
    pub(crate) writing_until: Lease,
    /// The end of the event's id, which tells businesses and calendars apart. Older events have none.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub tag: String,
    /// An older record gets it from the first sync that finds `target` in config.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub address: Option<Address>,
    /// The unfinished write may have deleted the event.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) removing: bool,
    /// How many writes have failed since the last one that worked.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub failures: u32,
    /// Why the event, or a person's details in it, could not be removed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub obstacle: Option<String>,
}

fn is_zero(count: &u32) -> bool {
    *count == 0
}

impl EventCopy {
    /// Whether the calendar has the event, or may have it.
    pub fn may_exist(&self) -> bool {
        self.interval.is_some() || self.unfinished
    }

    /// Whether the event is still to come, or waits for a write.
    pub fn is_open(&self, now: Timestamp) -> bool {
        self.unfinished
            || self
                .interval
                .as_ref()
                .is_some_and(|interval| interval.end > now)
    }

    pub(crate) fn awaits_erasure(&self) -> bool {
        self.unfinished && self.erasures > 0
    }
}

/// Puts a calendar in the list of known ones.
pub(crate) fn remember_calendar(calendar: &str) -> Write {
    overwrite(KNOWN_CALENDAR.key("", calendar), &(), None)
}
