//! A person's opt-out, erasure and consent to messages.

use std::collections::BTreeMap;

use jiff::Timestamp;
use orbit_hooks_records::Record;
use serde::{Deserialize, Serialize};

/// When they last said each. Both are kept, because an erasure removes a yes and never a no.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Consent {
    pub(crate) granted_at: Option<Timestamp>,
    pub(crate) refused_at: Option<Timestamp>,
}

/// The channels that Orbit sends on.
const CHANNELS: [&str; 6] = ["email", "messenger", "rcs", "sms", "viber", "whatsapp"];

/// A person's wishes. They hold for every business in the stack.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Privacy {
    pub(crate) opted_out_at: Option<Timestamp>,
    pub(crate) erased_at: Option<Timestamp>,
    /// By channel: whether they agreed to messages.
    pub(crate) consent: BTreeMap<String, Consent>,
}

impl Privacy {
    pub(crate) fn erased(&self) -> bool {
        self.erased_at.is_some()
    }

    /// Whether something that happened `at` falls under an erasure.
    pub(crate) fn erases(&self, at: Timestamp) -> bool {
        self.erased_at >= Some(at)
    }

    /// As `erases`, for one of our own times. A vendor may cut its times to the second, so one in the same
    /// second counts as before.
    pub(crate) fn erases_second_of(&self, at: Timestamp) -> bool {
        self.erased_at.map(|erased| erased.as_second()) >= Some(at.as_second())
    }

    /// For each channel on which something is known, whether they agreed to messages. A STOP holds on every
    /// channel, until they agree again on one. The later word stands, and a refusal wins a tie.
    pub(crate) fn agreed(&self) -> BTreeMap<&str, bool> {
        let stopped_at = self
            .consent
            .values()
            .filter_map(|consent| consent.refused_at)
            .max();
        let stopped_channels = if stopped_at.is_some() {
            &CHANNELS[..]
        } else {
            &[]
        };
        let stopped = stopped_channels.iter().map(|channel| (*channel, false));
        let said = self
            .consent
            .iter()
            .map(|(channel, consent)| (channel.as_str(), consent.granted_at > stopped_at));
        stopped.chain(said).collect()
    }

    /// The wishes of one person, from the records under each spelling of their number.
    pub(crate) fn of_all<'a>(records: impl IntoIterator<Item = &'a Record<Self>>) -> Self {
        let mut all = Self::default();
        for one in records
            .into_iter()
            .filter_map(|record| record.value.as_ref())
        {
            all.opted_out_at = all.opted_out_at.into_iter().chain(one.opted_out_at).min();
            all.erased_at = all.erased_at.max(one.erased_at);
            for (channel, said) in &one.consent {
                let known = all.consent.entry(channel.clone()).or_default();
                known.granted_at = known.granted_at.max(said.granted_at);
                known.refused_at = known.refused_at.max(said.refused_at);
            }
        }
        all.forget_erased_grants();
        all
    }

    pub(crate) fn forget_erased_grants(&mut self) {
        self.consent.retain(|_, consent| {
            consent.granted_at.take_if(|at| Some(*at) <= self.erased_at);
            *consent != Consent::default()
        });
    }
}
