//! Follows an event's ids to all that is stored about them.

use std::collections::{BTreeMap, BTreeSet};

use futures_util::{
    StreamExt, TryStreamExt,
    future::{try_join, try_join4},
    stream,
};
use orbit_hooks_records::Error;

use super::{
    link_record::{IdLink, Ties},
    shared_ids::{IdKind, SharedId},
};
use crate::{
    businesses::Businesses,
    callers::{contact::Contact, records::CONTACT},
    calls::{CALL, CALLED_BUSINESS, CallRecord, PARTY, STATUS, Statuses, beside_call},
    personal_data::CallerId,
};

/// The most ids that are followed for one event.
const MAX_IDS: usize = 500;
const IDS_AT_ONCE: usize = 16;

/// The links of some ids, and of every id that those lead to.
pub(crate) struct Links {
    found: BTreeMap<SharedId, IdLink>,
    cut_short: bool,
}

impl Links {
    pub(crate) async fn follow(
        businesses: &Businesses,
        ids: &BTreeSet<SharedId>,
    ) -> Result<Self, Error> {
        let mut found = BTreeMap::new();
        let mut next = ids.clone();
        loop {
            next.retain(|id| id.kind() != IdKind::Participant && !found.contains_key(id));
            if next.is_empty() || found.len() + next.len() > MAX_IDS {
                return Ok(Self {
                    found,
                    cut_short: !next.is_empty(),
                });
            }
            let reads: Vec<_> = next.iter().map(|id| read_link(businesses, id)).collect();
            let links: Vec<IdLink> = stream::iter(reads)
                .buffered(IDS_AT_ONCE)
                .try_collect()
                .await?;
            let further = links
                .iter()
                .flat_map(IdLink::all_ties)
                .flat_map(|ties| ties.ids.clone())
                .collect();
            found.extend(std::mem::replace(&mut next, further).into_iter().zip(links));
        }
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &IdLink> {
        self.found.values()
    }

    fn conferences(&self) -> impl Iterator<Item = &IdLink> {
        self.found
            .iter()
            .filter(|(id, _)| id.kind() == IdKind::Conference)
            .map(|(_, link)| link)
    }

    /// Whether everyone who shares in an event with these `ties` is known.
    pub(crate) fn know_everyone(&self, ties: &Ties) -> bool {
        if self.cut_short || self.all().any(|link| link.overfull) {
            return false;
        }
        if self.conferences().next().is_none() {
            return self.lead_to_someone(ties);
        }
        self.conferences().all(|conference| {
            conference.participants.len() >= conference.participant_count.unwrap_or(0).max(1)
                && conference
                    .participants
                    .iter()
                    .all(|participant| self.lead_to_someone(participant))
        })
    }

    /// Whether there is a conference for which the vendor has not said how many took part.
    pub(crate) fn lack_a_count(&self) -> bool {
        self.conferences()
            .any(|conference| conference.participant_count.is_none())
    }

    fn lead_to_someone(&self, start: &Ties) -> bool {
        let mut seen = BTreeSet::new();
        let mut pending = vec![start];
        while let Some(ties) = pending.pop() {
            if ties.known {
                return true;
            }
            let unseen = ties.ids.iter().filter(|id| seen.insert(*id));
            pending.extend(unseen.filter_map(|id| Some(&self.found.get(id)?.ties)));
        }
        false
    }
}

/// What events taught about `id`, together with what the records of a call or a contact say.
async fn read_link(businesses: &Businesses, id: &SharedId) -> Result<IdLink, Error> {
    let own_records = async {
        match id.kind() {
            IdKind::Call => read_call(businesses, id).await,
            IdKind::Contact => read_contact(businesses, id).await,
            _ => Ok(IdLink::default()),
        }
    };
    let (taught, own) = try_join(
        businesses.records.read::<IdLink>(id.link_key()),
        own_records,
    )
    .await?;
    Ok(taught.value.unwrap_or_default().with(&own))
}

async fn read_call(businesses: &Businesses, id: &SharedId) -> Result<IdLink, Error> {
    let records = &businesses.records;
    let key = id.key_under(&CALL);
    let called = async {
        if !businesses.config().tells_businesses_apart() {
            return Ok(None);
        }
        Ok(records
            .read::<String>(beside_call(&CALLED_BUSINESS, &key))
            .await?
            .value)
    };
    let (statuses, call, party, called) = try_join4(
        records.read::<Statuses>(beside_call(&STATUS, &key)),
        records.read::<CallRecord>(key.clone()),
        records.read::<Vec<CallerId>>(beside_call(&PARTY, &key)),
        called,
    )
    .await?;
    let statuses = statuses.value.unwrap_or_default();
    let mut link = IdLink {
        private: statuses.private,
        ..IdLink::default()
    };
    link.ties.people = statuses.parties;
    link.businesses.extend(called);
    if let Some(call) = call.value {
        link.ties
            .people
            .extend(call.caller.iter().flat_map(CallerId::all));
        link.private |= call.opted_out;
        link.businesses.insert(call.agent);
    }
    // Only a prompt request shows that there was no number. A record that a tool call began has none either way.
    link.ties.known = party.value.is_some() || !link.ties.people.is_empty();
    link.ties.people.extend(party.value.into_iter().flatten());
    Ok(link)
}

async fn read_contact(businesses: &Businesses, id: &SharedId) -> Result<IdLink, Error> {
    let contact = businesses
        .records
        .read::<Contact>(id.key_under(&CONTACT))
        .await?
        .value;
    let people: BTreeSet<_> = contact.iter().flat_map(Contact::people).collect();
    Ok(IdLink {
        ties: Ties {
            known: !people.is_empty(),
            people,
            ids: BTreeSet::new(),
        },
        ..IdLink::default()
    })
}
