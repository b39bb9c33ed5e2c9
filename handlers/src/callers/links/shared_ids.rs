//! What an event says about whom it concerns: numbers, and the ids that it shares with other events.

use std::collections::BTreeSet;

use orbit_hooks_backend::Key;
use orbit_hooks_records::keys::digest;
use serde::{Deserialize, Serialize};

use crate::{callers::records::ID_LINK, config::Phone, personal_data::RecordKind};

/// What a vendor's id stands for. Ids of different kinds never match, even where their text does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
#[allow(missing_docs)]
pub(crate) enum IdKind {
    Call,
    Conference,
    Voicemail,
    Conversation,
    Recording,
    Contact,
    Message,
    /// One person's place in a conference.
    Participant,
}

impl IdKind {
    /// It is part of a stored key, so never change one.
    fn name(self) -> &'static str {
        match self {
            Self::Call => "call",
            Self::Conference => "conference",
            Self::Voicemail => "voicemail",
            Self::Conversation => "conversation",
            Self::Recording => "recording",
            Self::Contact => "contact",
            Self::Message => "message",
            Self::Participant => "participant",
        }
    }

    /// Whether all that has this id concerns one person.
    pub(crate) fn is_one_persons(self) -> bool {
        matches!(
            self,
            Self::Call | Self::Voicemail | Self::Conversation | Self::Contact
        )
    }

    /// Whether an id of this kind concerns whoever an `other` in the same event does. Nothing leads from
    /// a call to its conference, or one person's opt-out would spread to the others' own calls.
    pub(crate) fn leads_to(self, other: Self) -> bool {
        match self {
            Self::Call | Self::Conversation | Self::Voicemail => {
                matches!(other, Self::Call | Self::Conversation | Self::Contact)
            }
            Self::Recording => other.is_one_persons() || other == Self::Conference,
            Self::Conference | Self::Contact | Self::Message | Self::Participant => false,
        }
    }
}

/// The hash of a vendor's id, which could itself hold a number.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct SharedId(IdKind, String);

impl SharedId {
    /// From the id as the vendor wrote it.
    pub(crate) fn new(kind: IdKind, id: &str) -> Self {
        Self(kind, digest(&[id]))
    }

    /// What it stands for.
    pub(crate) fn kind(&self) -> IdKind {
        self.0
    }

    /// The same for equal ids, and for no others.
    pub(crate) fn label(&self) -> String {
        format!("{}#{}", self.0.name(), self.1)
    }

    /// Where its link is stored.
    pub(crate) fn link_key(&self) -> Key {
        ID_LINK.key_in(self.label())
    }

    /// The key of the call or the contact that it names, given that record's prefix.
    pub(crate) fn key_under(&self, kind: &RecordKind) -> Key {
        kind.key_in(&self.1)
    }
}

/// All that one event says about whom it concerns.
#[derive(Clone, Default)]
#[non_exhaustive]
pub(crate) struct Mentions {
    /// The ids in it.
    pub ids: BTreeSet<SharedId>,
    /// Every number in it, the business's own too.
    pub numbers: Vec<Phone>,
    /// Those that may be a customer's.
    pub customers: Vec<Phone>,
    /// It shows who the customer is, or that they had no number. A masked number shows neither.
    pub shows_customer: bool,
    /// The keys of the businesses whose numbers it has.
    pub businesses: BTreeSet<String>,
    /// A vendor's id for the agent.
    pub agent_id: Option<String>,
    /// It is about one person in a conference.
    pub is_participant: bool,
    /// How many took part in its conference.
    pub participant_count: Option<usize>,
}
