//! Gives a search entry to each booking that an earlier release stored.
//!
//! Nothing lists the bookings that the first release cancelled, so this goes through the whole table, once.

use futures_util::{StreamExt, TryStreamExt, stream};
use orbit_hooks_backend::{Key, MAX_WRITES};
use orbit_hooks_records::{Decision, Error, Records, overwrite};
use serde::{Deserialize, Serialize, de::IgnoredAny};

use crate::bookings::{
    booking::Booking,
    records::{BOOKING, SEARCH_ENTRY, SEARCH_PROGRESS},
    search_entry::save_search_entry,
};

const COMMITS_AT_ONCE: usize = 4;

#[derive(Default, Serialize, Deserialize)]
struct Progress {
    /// The key that the scan has reached.
    after: Option<(String, String)>,
    finished: bool,
}

/// Goes on from where it last stopped, for as long as `has_time` says. Returns whether it has finished.
pub async fn index_earlier_bookings(
    records: &Records,
    has_time: impl Fn() -> bool,
) -> Result<bool, Error> {
    let key = SEARCH_PROGRESS.key_in("");
    let mut progress: Progress = records.read(key.clone()).await?.value.unwrap_or_default();
    while !progress.finished && has_time() {
        #[allow(clippy::disallowed_methods)]
        let after = progress.after.map(|(pk, sk)| Key::new(pk, sk));
        let page = records
            .store()
            .scan(BOOKING.partition, after.as_ref())
            .await?;
        let mut commits = Vec::new();
        for keys in page.keys.chunks(MAX_WRITES / 2) {
            commits.push(records.transact(move || missing_entries(records, keys)));
        }
        stream::iter(commits)
            .buffered(COMMITS_AT_ONCE)
            .try_collect::<()>()
            .await?;
        progress = Progress {
            finished: page.next.is_none(),
            after: page.next.map(|key| (key.pk, key.sk)),
        };
        records
            .write(vec![overwrite(key.clone(), &progress, None)])
            .await?;
    }
    Ok(progress.finished)
}

/// Each is on condition that its booking is unchanged, so that it cannot bring back someone who was just erased.
async fn missing_entries(records: &Records, keys: &[Key]) -> Decision<()> {
    let reads = records.read_many::<Booking>(keys.to_vec()).await?;
    let stored: Vec<_> = reads
        .iter()
        .filter_map(|read| Some((read, read.value.as_ref()?)))
        .collect();
    let entries = stored
        .iter()
        .map(|(_, it)| SEARCH_ENTRY.key(&it.agent, &it.confirmation));
    let entries = records.read_many::<IgnoredAny>(entries.collect()).await?;
    let mut writes = Vec::new();
    for ((read, booking), entry) in stored.into_iter().zip(entries) {
        if entry.value.is_none() {
            writes.extend([read.check(), save_search_entry(booking, read.expires_at)]);
        }
    }
    Ok((writes, ()))
}
