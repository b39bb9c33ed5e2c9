//! A person's opt-out, erasure and consent to messages.

use std::collections::BTreeMap;

use jiff::Timestamp;
use orbit_hooks_backend::Write;
use orbit_hooks_records::Record;
use serde::{Deserialize, Serialize};

use crate::records::business::Business;

/// When they last said each. Both are kept, because an erasure removes a yes and never a no.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Consent {
    pub(crate) granted_at: Option<Timestamp>,
    pub(crate) refused_at: Option<Timestamp>,
}

impl Consent {
    /// The later word stands, and a refusal wins a tie.
    pub(crate) fn granted(&self) -> bool {
        self.granted_at > self.refused_at
    }
}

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

    pub(crate) fn forget_erased_grants(&mut self) {
        self.consent.retain(|_, consent| {
            consent.granted_at.take_if(|at| Some(*at) <= self.erased_at);
            *consent != Consent::default()
        });
    }
}

/// Opt-outs and erasures never expire.
pub(crate) fn save_privacy(business: &Business, read: &Record<Privacy>, privacy: &Privacy) -> Write {
    let refuses =
        privacy.opted_out_at.is_some() || privacy.consent.values().any(|consent| !consent.granted());
    let expires_at = business
        .records
        .in_days(business.config().retention.caller_days)
        .filter(|_| !refuses && !privacy.erased());
    read.replace(privacy, expires_at)
}
