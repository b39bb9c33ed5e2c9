//! Reads and writes a person's wishes.

use std::collections::BTreeSet;

use futures_util::future::try_join_all;
use orbit_hooks_backend::{Key, Write};
use orbit_hooks_records::{Error, Record};

use super::{caller_id::CallerId, records::WISHES, wishes::Privacy};
use crate::businesses::Businesses;

impl CallerId {
    pub(crate) fn privacy(&self) -> Key {
        WISHES.key_in(self)
    }
}

/// The wishes under each of `ids`, read side by side.
pub(crate) async fn read_wishes(
    businesses: &Businesses,
    ids: impl IntoIterator<Item = CallerId>,
) -> Result<Vec<Record<Privacy>>, Error> {
    let keys: BTreeSet<_> = ids.into_iter().map(|id| id.privacy()).collect();
    try_join_all(keys.into_iter().map(|key| businesses.records.read(key))).await
}

/// Opt-outs, refusals and erasures never expire.
pub(crate) fn save_privacy(
    businesses: &Businesses,
    read: &Record<Privacy>,
    privacy: &Privacy,
) -> Write {
    let refuses = privacy.opted_out_at.is_some()
        || privacy
            .consent
            .values()
            .any(|consent| consent.refused_at.is_some());
    let expires_at = if !refuses && !privacy.erased() {
        businesses
            .records
            .in_days(businesses.config().retention.caller_days)
    } else {
        None
    };
    read.replace(privacy, expires_at)
}
