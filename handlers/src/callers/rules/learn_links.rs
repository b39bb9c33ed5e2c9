//! Learns from an event whom its ids concern, for the events that will have nothing but one of those ids.

use std::collections::BTreeSet;

use futures_util::future::try_join_all;
use jiff::Timestamp;
use orbit_hooks_backend::Write;
use orbit_hooks_records::{Error, Record};

use super::change::{Change, change_writes};
use crate::{
    businesses::Businesses,
    callers::links::{
        event_links::{business_by_agent_id, is_own_person_private},
        link_record::{IdLink, Ties},
        shared_ids::{IdKind, Mentions, SharedId},
    },
    config::Config,
    personal_data::{CallerId, Registry, link, read_wishes},
};

/// The writes for an event that happened `at`: those of its `change`, and the links that it teaches.
/// `None` if there are neither.
pub(crate) async fn event_writes(
    businesses: &Businesses,
    registry: Registry,
    change: &Change,
    mentions: &Mentions,
    at: Timestamp,
) -> Result<Option<Vec<Write>>, Error> {
    let changed = change_writes(businesses, registry, change, at).await?;
    let mut taught = link_writes(businesses, change, mentions, at).await?;
    if taught.is_empty() {
        return Ok(changed);
    }
    // Both may check the same person's wishes, and a commit takes each key once.
    let mut writes = changed.unwrap_or_default();
    taught.retain(|write| writes.iter().all(|other| other.key() != write.key()));
    writes.append(&mut taught);
    Ok(Some(writes))
}

async fn link_writes(
    businesses: &Businesses,
    change: &Change,
    mentions: &Mentions,
    at: Timestamp,
) -> Result<Vec<Write>, Error> {
    let records = &businesses.records;
    let mut lessons: Vec<_> = mentions
        .ids
        .iter()
        .map(|id| (id, lesson(businesses.config(), change, mentions, id)))
        .collect();
    lessons.retain(|(_, lesson)| *lesson != IdLink::default());
    let mut writes = Vec::new();
    let mut private = false;
    if lessons.iter().any(|(id, _)| takes_private_mark(id)) {
        // Read first, so that an opt-out or erasure after the check below fails the commit.
        let wishes = read_wishes(
            businesses,
            mentions.customers.iter().flat_map(CallerId::all),
        )
        .await?;
        writes.extend(wishes.iter().map(Record::check));
        private = is_own_person_private(businesses, mentions, at).await?;
    }
    let reads = try_join_all(
        lessons
            .iter()
            .map(|(id, _)| records.read::<IdLink>(id.link_key())),
    )
    .await?;
    for ((id, lesson), read) in lessons.into_iter().zip(reads) {
        let before = read.value.clone().unwrap_or_default();
        let after = before.with(&IdLink {
            private: private && takes_private_mark(id),
            ..lesson
        });
        if after == before {
            continue;
        }
        // It is never prolonged, so it cannot outlast the pointers that erasure finds it by.
        let usual = read
            .expires_at
            .or(records.in_days(businesses.config().retention.status_days));
        let expires_at = if after.private { None } else { usual };
        if takes_private_mark(id) {
            let new_people = &after.people() - &before.people();
            writes.extend(
                new_people
                    .into_iter()
                    .map(|person| link(person, &read.key, expires_at)),
            );
        }
        writes.push(read.replace(&after, expires_at));
    }
    Ok(writes)
}

/// A contact outlives an erasure, after which the person may come back. It keeps their hash instead, as
/// a contact's own record does. A message's link holds only its business.
fn takes_private_mark(id: &SharedId) -> bool {
    !matches!(id.kind(), IdKind::Contact | IdKind::Message)
}

/// What the event says about `id`, less what its `change` stores anyway.
fn lesson(config: &Config, change: &Change, mentions: &Mentions, id: &SharedId) -> IdLink {
    let others = |wanted: &dyn Fn(IdKind) -> bool| -> BTreeSet<_> {
        mentions
            .ids
            .iter()
            .filter(|other| *other != id && wanted(other.kind()))
            .cloned()
            .collect()
    };
    let mut ties = Ties {
        people: mentions.customers.iter().map(CallerId::of).collect(),
        known: mentions.shows_customer,
        ids: others(&|kind| id.kind().leads_to(kind)),
    };
    let mut lesson = IdLink::default();
    match id.kind() {
        IdKind::Participant => return lesson,
        IdKind::Message => {}
        // One contact can deal with several businesses.
        IdKind::Contact => {
            if ties.known && ties.people.len() == 1 && !matches!(change, Change::Contact(_)) {
                lesson.ties = ties;
            }
            return lesson;
        }
        IdKind::Conference => {
            lesson.participant_count = mentions.participant_count;
            if mentions.is_participant {
                ties.ids = others(&|kind| {
                    matches!(kind, IdKind::Call | IdKind::Participant | IdKind::Contact)
                });
                lesson.participants.push(ties);
            }
        }
        IdKind::Call if stores_parties(change, id) => lesson.ties.ids = ties.ids,
        IdKind::Call | IdKind::Conversation | IdKind::Voicemail | IdKind::Recording => {
            lesson.ties = ties
        }
    }
    if config.tells_businesses_apart() {
        lesson.businesses.clone_from(&mentions.businesses);
        lesson
            .businesses_by_agent_id
            .extend(business_by_agent_id(config, mentions));
    }
    lesson
}

/// Whether `change` is a status of the call `id` that says who was on it.
fn stores_parties(change: &Change, id: &SharedId) -> bool {
    let Change::Status(status) = change else {
        return false;
    };
    SharedId::new(IdKind::Call, &status.id) == *id
        && status
            .call
            .as_ref()
            .is_some_and(|(_, customers)| !customers.is_empty())
}
