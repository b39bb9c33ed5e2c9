//! Moves a message or a call on to its next status, and never backwards.

use orbit_hooks_backend::Write;
use orbit_hooks_records::{Error, Record};

use crate::{
    businesses::Businesses,
    callers::links::event_links::{PersonLinks, is_event_private},
    calls::{Status, Statuses, mark_private, status_key},
    config::Phone,
    personal_data::{CallerId, link, read_wishes},
};

/// A new status for a message or a call.
pub(crate) struct StatusChange {
    /// The vendor's id for it.
    pub id: String,
    /// It is ignored if a later one is known.
    pub status: Status,
    /// For a call: whom it can be tied to, and which of those numbers may be the customer's.
    pub call: Option<(PersonLinks, Vec<Phone>)>,
}

pub(crate) async fn status_writes(
    businesses: &Businesses,
    change: &StatusChange,
) -> Result<Vec<Write>, Error> {
    let new = &change.status;
    let read = businesses
        .records
        .read::<Statuses>(status_key(&change.id))
        .await?;
    let mut known = read.value.clone().unwrap_or_default();
    let expires_at = businesses
        .records
        .in_days(businesses.config().retention.status_days);
    let mut writes = Vec::new();
    if let Some((links, customers)) = &change.call {
        // Read first, so that an opt-out or erasure after the check below fails the commit.
        let wishes = read_wishes(businesses, customers.iter().flat_map(CallerId::all)).await?;
        writes.extend(wishes.iter().map(Record::check));
        known.parties.extend(customers.iter().map(CallerId::of));
        if is_event_private(businesses, links, new.at).await? {
            return Ok(vec![mark_private(read.key)]);
        }
        writes.extend(
            known
                .parties
                .iter()
                .map(|attendee| link(attendee, &read.key, expires_at)),
        );
    }
    match known
        .statuses
        .iter_mut()
        .find(|old| (&old.source, &old.kind) == (&new.source, &new.kind))
    {
        Some(old) if (old.rank, old.at, &old.status) < (new.rank, new.at, &new.status) => {
            *old = new.clone()
        }
        Some(_) => {}
        None => known.statuses.push(new.clone()),
    }
    writes.push(read.replace(&known, expires_at));
    Ok(writes)
}
