//! What events have taught about one of a vendor's ids. It holds hashes, and never an id or a number.

use std::collections::BTreeSet;

use orbit_hooks_backend::Key;
use orbit_hooks_records::{Decision, remove};
use serde::{Deserialize, Serialize};

use super::shared_ids::SharedId;
use crate::{businesses::Businesses, personal_data::CallerId};

/// The most people, further ids or participants that one id is tied to.
const MAX_TIES: usize = 100;
/// The most people and ids that stand for one participant.
const MAX_TIES_OF_PARTICIPANT: usize = 12;

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// Whom something concerns.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Ties {
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) people: BTreeSet<CallerId>,
    /// `people` is everyone, which is nobody on a call that had no number.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) known: bool,
    /// It also concerns whoever these do. They are followed when they are needed, so the order in which
    /// events arrive does not matter.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) ids: BTreeSet<SharedId>,
}

impl Ties {
    fn add(&mut self, other: &Self) {
        self.people.extend(other.people.iter().cloned());
        self.known |= other.known;
        self.ids.extend(other.ids.iter().cloned());
    }

    fn len(&self) -> usize {
        self.people.len() + self.ids.len()
    }

    /// Two legs from one number are two participants, as they are in the vendor's count.
    fn is_same_participant(&self, other: &Self) -> bool {
        if self.ids.is_empty() || other.ids.is_empty() {
            return self == other || !self.people.is_disjoint(&other.people);
        }
        !self.ids.is_disjoint(&other.ids)
    }
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct IdLink {
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) ties: Ties,
    /// For a conference: each person who was seen in it.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) participants: Vec<Ties>,
    /// For a conference: how many the vendor counted.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) participant_count: Option<usize>,
    /// The businesses that a number or a prompt request showed.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) businesses: BTreeSet<String>,
    /// Those that only an agent id showed. A number outranks it, as it does in a prompt request.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) businesses_by_agent_id: BTreeSet<String>,
    /// Something did not fit, so not everyone is known.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) overfull: bool,
    /// It concerns someone who is private, and no longer says whom.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) private: bool,
}

impl IdLink {
    /// Its own ties, and each participant's.
    pub(crate) fn all_ties(&self) -> impl Iterator<Item = &Ties> {
        [&self.ties].into_iter().chain(&self.participants)
    }

    pub(crate) fn people(&self) -> BTreeSet<&CallerId> {
        self.all_ties().flat_map(|ties| &ties.people).collect()
    }

    /// This link with what `news` adds to it.
    pub(crate) fn with(&self, news: &Self) -> Self {
        let mut link = self.clone();
        link.ties.add(&news.ties);
        for participant in &news.participants {
            let mut merged = participant.clone();
            let same = link
                .participants
                .extract_if(.., |other| other.is_same_participant(participant));
            same.for_each(|other| merged.add(&other));
            link.participants.push(merged);
        }
        link.participant_count = link.participant_count.max(news.participant_count);
        link.businesses.extend(news.businesses.iter().cloned());
        link.businesses_by_agent_id
            .extend(news.businesses_by_agent_id.iter().cloned());
        let fits = link.ties.len().max(link.participants.len()) <= MAX_TIES
            && link
                .participants
                .iter()
                .all(|participant| participant.len() <= MAX_TIES_OF_PARTICIPANT);
        if !fits {
            link = Self {
                overfull: true,
                ..self.clone()
            };
        }
        if self.private || news.private {
            link.into_private()
        } else {
            link
        }
    }

    /// What leads to its business stays, since a redacted event is still forwarded.
    fn into_private(mut self) -> Self {
        self.private = true;
        self.ties.people.clear();
        self.participants
            .iter_mut()
            .for_each(|participant| participant.people.clear());
        self.participants
            .retain(|participant| !participant.ids.is_empty());
        self
    }
}

/// Replaces the people in the link at `key` by a mark that never expires, and removes `pointer` to it.
pub(crate) async fn erase_link(businesses: &Businesses, key: &Key, pointer: &Key) -> Decision<()> {
    let read = businesses
        .records
        .read_expired::<IdLink>(key.clone())
        .await?;
    let mut writes = vec![remove(pointer.clone())];
    writes.extend(
        read.value
            .clone()
            .map(|link| read.replace(&link.into_private(), None)),
    );
    Ok((writes, ()))
}
