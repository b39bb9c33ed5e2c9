//! Links lead from a number to the records elsewhere that hold it, so that nothing needs a scan.

use futures_util::future::try_join_all;
use orbit_hooks_backend::{Key, Write};
use orbit_hooks_records::{Error, overwrite};

use super::{
    caller_id::CallerId,
    person::{Link, Spelling},
    record_kind::{ONLY_ITEM, RecordKind},
    records::LINK,
    wishes::Privacy,
};
use crate::{businesses::Businesses, config::Phone};

impl CallerId {
    pub(crate) fn link_to(&self, target: &Key) -> Key {
        match target.sk.as_str() {
            ONLY_ITEM => LINK.key(self, &target.pk),
            item => LINK.key(self, format_args!("{}@{item}", target.pk)),
        }
    }
}

/// Notes that `target` holds this caller's data, for as long as it does.
pub(crate) fn link(caller: &CallerId, target: &Key, expires_at: Option<i64>) -> Write {
    overwrite(caller.link_to(target), &(), expires_at)
}

#[allow(clippy::disallowed_methods)]
fn target_of(link: &Key) -> Key {
    let (partition, item) = link.sk.split_once('@').unwrap_or((&link.sk, ONLY_ITEM));
    Key::new(partition, item)
}

/// Each spelling of a number, with its wishes not read.
pub(crate) fn spellings(phone: &Phone) -> Vec<Spelling> {
    let spelling = |phone: Phone| Spelling {
        id: CallerId::of(&phone),
        phone,
        wishes: Privacy::default(),
    };
    phone.spellings().into_iter().map(spelling).collect()
}

/// The person's links to one kind of record, or to all. They are in the order of their keys.
pub(crate) async fn read_links<'a>(
    businesses: &Businesses,
    spellings: &'a [Spelling],
    kind: Option<&RecordKind>,
) -> Result<Vec<Link<'a>>, Error> {
    let prefix = kind.map_or("", |kind| kind.partition);
    let partitions: Vec<_> = spellings.iter().map(|it| LINK.partition(&it.id)).collect();
    let reads = partitions
        .iter()
        .map(|partition| businesses.records.starting_with(partition, prefix));
    let mut links = Vec::new();
    for (from, items) in spellings.iter().zip(try_join_all(reads).await?) {
        for item in items {
            links.push(Link {
                from,
                target: target_of(&item.key),
                key: item.key,
                expires_at: item.expires_at,
            });
        }
    }
    Ok(links)
}

/// The keys of one kind of record that hold this number, at any business. Some may have expired.
pub(crate) async fn linked_keys(
    businesses: &Businesses,
    phone: &Phone,
    kind: &RecordKind,
) -> Result<Vec<Key>, Error> {
    let spellings = spellings(phone);
    let links = read_links(businesses, &spellings, Some(kind)).await?;
    let mut keys: Vec<_> = links.into_iter().map(|link| link.target).collect();
    keys.sort();
    keys.dedup();
    Ok(keys)
}
