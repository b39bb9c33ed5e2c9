//! Finds the people and the business that an event concerns, and asks the rule about them.

use std::collections::BTreeSet;

use jiff::Timestamp;
use orbit_hooks_records::Error;

use super::{
    link_record::{IdLink, Ties},
    link_search::Links,
    shared_ids::{IdKind, Mentions, SharedId},
};
use crate::{
    businesses::Businesses,
    calls::{STATUS, mark_private},
    config::{Agent, Config, Phone},
    personal_data::{CallerId, Circumstances, Privacy, is_private, read_wishes},
};

/// What an event says about the one person whom it concerns.
#[derive(Default)]
pub(crate) struct PersonLinks {
    /// A vendor's id for the call.
    pub call_id: Option<String>,
    /// Orbit's id for the contact.
    pub contact_id: Option<String>,
    /// A vendor's id for the agent.
    pub agent_id: Option<String>,
    /// Every number in it, the business's own too.
    pub numbers: Vec<Phone>,
}

/// Whose an event's content is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Whose {
    /// Someone who shares in it is private.
    Private,
    /// Everyone who shares in it is known, and none of them is private.
    Known,
    /// The same is true of all who were seen in a conference, but the vendor has not yet counted them.
    KnownSoFar,
    /// It cannot be tied to a person, or not to all who share in it.
    Unknown,
}

/// Whether an event that happened `at` concerns someone who is private.
pub(crate) async fn is_event_private(
    businesses: &Businesses,
    links: &PersonLinks,
    at: Timestamp,
) -> Result<bool, Error> {
    let ids = [
        (IdKind::Call, &links.call_id),
        (IdKind::Contact, &links.contact_id),
    ];
    let mentions = Mentions {
        ids: ids
            .into_iter()
            .filter_map(|(kind, id)| Some(SharedId::new(kind, id.as_ref()?)))
            .collect(),
        numbers: links.numbers.clone(),
        agent_id: links.agent_id.clone(),
        ..Mentions::default()
    };
    is_own_person_private(businesses, &mentions, at).await
}

/// Whether the person on the event's own call or conversation is private, whoever else is in a conference.
pub(crate) async fn is_own_person_private(
    businesses: &Businesses,
    mentions: &Mentions,
    at: Timestamp,
) -> Result<bool, Error> {
    let own_ids = mentions
        .ids
        .iter()
        .filter(|id| id.kind().is_one_persons())
        .cloned()
        .collect();
    is_anyone_private(
        businesses,
        mentions,
        &Links::follow(businesses, &own_ids).await?,
        at,
    )
    .await
}

async fn is_anyone_private(
    businesses: &Businesses,
    mentions: &Mentions,
    links: &Links,
    at: Timestamp,
) -> Result<bool, Error> {
    let mut people: Vec<_> = mentions.numbers.iter().flat_map(CallerId::all).collect();
    people.extend(links.all().flat_map(IdLink::people).cloned());
    let wishes = &Privacy::of_all(&read_wishes(businesses, people).await?);
    let private_call = links.all().any(|link| link.private);

    let linked: BTreeSet<_> = links
        .all()
        .flat_map(|link| link.businesses.union(&link.businesses_by_agent_id))
        .collect();
    let is_named = |agent: &&Agent| {
        linked.contains(&agent.id)
            || mentions.businesses.contains(&agent.id)
            || mentions
                .numbers
                .iter()
                .any(|number| agent.has_number(number))
            || mentions
                .agent_id
                .as_ref()
                .is_some_and(|id| agent.agent_ids.contains(id))
    };
    let private_at = |agent| {
        is_private(Circumstances {
            agent: Some(agent),
            private_call,
            wishes,
            dated: Some(at),
        })
    };
    // An event that names no business is private only if it would be so at every one.
    let agents = || businesses.config().agents.values();
    Ok(agents().filter(is_named).any(private_at) || agents().all(private_at))
}

/// Whose the content of an event that happened `at` is. A call that turns out to be private is also marked so
/// for good, since its later events may have only its id, and the records that link that to the person expire.
pub(crate) async fn whose_content(
    businesses: &Businesses,
    mentions: &Mentions,
    at: Timestamp,
) -> Result<Whose, Error> {
    let links = Links::follow(businesses, &mentions.ids).await?;
    if is_anyone_private(businesses, mentions, &links, at).await? {
        let calls = mentions.ids.iter().filter(|id| id.kind() == IdKind::Call);
        let marks: Vec<_> = calls
            .map(|id| mark_private(id.key_under(&STATUS)))
            .collect();
        let is_one_persons = mentions.ids.iter().all(|id| id.kind().is_one_persons());
        if !marks.is_empty()
            && (is_one_persons || is_own_person_private(businesses, mentions, at).await?)
        {
            businesses.records.write(marks).await?;
        }
        return Ok(Whose::Private);
    }
    let ties = Ties {
        known: mentions.shows_customer,
        ids: mentions.ids.clone(),
        people: BTreeSet::new(),
    };
    Ok(if !links.know_everyone(&ties) {
        Whose::Unknown
    } else if links.lack_a_count() {
        Whose::KnownSoFar
    } else {
        Whose::Known
    })
}

/// The keys of the businesses that a vendor's event belongs to. A number decides before an agent id, as it
/// does for a prompt request, whether it is in this event or in one that is linked to it.
pub(crate) async fn businesses_of_event(
    businesses: &Businesses,
    mentions: &Mentions,
) -> Result<BTreeSet<String>, Error> {
    if !mentions.businesses.is_empty() {
        return Ok(mentions.businesses.clone());
    }
    let links = Links::follow(businesses, &mentions.ids).await?;
    let candidates: [BTreeSet<String>; 3] = [
        links
            .all()
            .flat_map(|link| link.businesses.clone())
            .collect(),
        business_by_agent_id(businesses.config(), mentions)
            .into_iter()
            .collect(),
        links
            .all()
            .flat_map(|link| link.businesses_by_agent_id.clone())
            .collect(),
    ];
    Ok(candidates
        .into_iter()
        .find(|keys| !keys.is_empty())
        .unwrap_or_default())
}

/// An id that several businesses list names none of them.
pub(crate) fn business_by_agent_id(config: &Config, mentions: &Mentions) -> Option<String> {
    match config.agents_by_id(mentions.agent_id.as_deref())[..] {
        [only] => Some(only.id.clone()),
        _ => None,
    }
}
