//! The little of a booking that a search reads. A booking has a partition to itself, so none can be listed.

use jiff::Timestamp;
use orbit_hooks_backend::Write;
use orbit_hooks_records::overwrite;
use serde::{Deserialize, Serialize};

use super::{booking::Booking, records::SEARCH_ENTRY};
use crate::config::Phone;

#[derive(Serialize, Deserialize)]
pub(crate) struct SearchEntry {
    pub(crate) name: String,
    pub(crate) numbers: Vec<Phone>,
    pub(crate) start: Timestamp,
}

/// `expires_at` is the booking's own.
pub(crate) fn save_search_entry(booking: &Booking, expires_at: Option<i64>) -> Write {
    let entry = SearchEntry {
        name: booking.name.clone(),
        numbers: booking.numbers().cloned().collect(),
        start: booking.place.start,
    };
    let key = SEARCH_ENTRY.key(&booking.agent, &booking.confirmation);
    overwrite(key, &entry, expires_at)
}
