//! Has an erasure reach the events that were written to calendars.

use orbit_hooks_backend::Key;
use orbit_hooks_records::{Decision, remove};

use super::{
    event_copy::{EventCopy, remember_calendar},
    records::EVENT_COPY,
};
use crate::{
    businesses::Businesses,
    personal_data::{Erasure, Person, Work},
};

pub(super) fn rewrite_events<'a>(person: Person<'a>, _: &'a mut Erasure) -> Work<'a> {
    Box::pin(async move {
        let records = person.businesses.records();
        for link in person.links {
            records
                .transact(|| rewrite_after_erasure(person.businesses, &link.target, &link.key))
                .await?;
        }
        Ok(())
    })
}

/// Has the next sync write the event again, from what the erasure left of its booking.
async fn rewrite_after_erasure(businesses: &Businesses, key: &Key, link: &Key) -> Decision<()> {
    let read = businesses.records.read::<EventCopy>(key.clone()).await?;
    let mut writes = vec![remove(link.clone())];
    if let Some(copy) = read.value.clone().filter(EventCopy::may_exist) {
        let marked = EventCopy {
            unfinished: true,
            erasures: copy.erasures + 1,
            ..copy
        };
        writes.push(read.replace(&marked, read.expires_at));
        writes.push(remember_calendar(EVENT_COPY.partition_name(key)));
    }
    Ok((writes, ()))
}
