//! The note that a booking has an event in an outside calendar. It holds no name and no number.

use std::ops::Range;

use jiff::Timestamp;
use orbit_hooks_backend::Key;
use orbit_hooks_records::{Decision, remove};
use serde::{Deserialize, Serialize};

use crate::records::business::Business;

/// What was last written to one calendar for one booking.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct EventCopy {
    /// When the event is. `None` where there is none.
    pub interval: Option<Range<Timestamp>>,
    /// Part of the event's id. It rises where the provider will not reuse a deleted id.
    pub generation: u32,
    /// A hash of the calendar that it was written to, in case config names another under the same key.
    pub target: String,
    /// The booking's revision. `None` once the booking is gone.
    pub(crate) revision: Option<u32>,
    /// A write was begun, or asked for by an erasure, and is not known to be done.
    pub unfinished: bool,
    pub(crate) erasures: u32,
    pub(crate) writing_until: Option<Timestamp>,
}

/// Has the next sync write the event again, from what the erasure left of its booking.
pub(crate) async fn rewrite_after_erasure(business: &Business, key: &Key, link: &Key) -> Decision<()> {
    let read = business.records.read::<EventCopy>(key.clone()).await?;
    let marked =
        read.value.clone().map(|copy| EventCopy { unfinished: true, erasures: copy.erasures + 1, ..copy });
    Ok((
        marked
            .map(|copy| read.replace(&copy, read.expires_at))
            .into_iter()
            .chain([remove(link.clone())])
            .collect(),
        (),
    ))
}
