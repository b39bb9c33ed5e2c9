//! The note that a booking has an event in an outside calendar. It holds no caller's name or number.

use std::ops::Range;

use jiff::Timestamp;
use orbit_hooks_backend::{Key, Write};
use orbit_hooks_records::{Decision, overwrite, remove};
use serde::{Deserialize, Serialize};

use super::config::CalendarKind;
use crate::{businesses::Businesses, keys};

/// Lists the calendars that may still hold events, so that those are found once config has dropped them.
pub(crate) const CALENDAR_KEYS: &str = "calendar-keys";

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
    pub(crate) writing_until: Option<Timestamp>,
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

/// Puts a calendar in [`CALENDAR_KEYS`].
pub(crate) fn remember_calendar(calendar: &str) -> Write {
    overwrite(Key::new(CALENDAR_KEYS, calendar), &(), None)
}

/// Has the next sync write the event again, from what the erasure left of its booking.
pub(crate) async fn rewrite_after_erasure(
    businesses: &Businesses,
    key: &Key,
    link: &Key,
) -> Decision<()> {
    let read = businesses.records.read::<EventCopy>(key.clone()).await?;
    let mut writes = vec![remove(link.clone())];
    if let Some(copy) = read.value.clone().filter(EventCopy::may_exist) {
        let marked = EventCopy {
            unfinished: true,
            erasures: copy.erasures + 1,
            ..copy
        };
        writes.push(read.replace(&marked, read.expires_at));
        writes.push(remember_calendar(
            key.pk.trim_start_matches(keys::EVENT_COPIES),
        ));
    }
    Ok((writes, ()))
}
