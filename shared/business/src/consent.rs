//! A person's word on messages over one channel, the same in any order of arrival.

use jiff::Timestamp;
use orbit_hooks_agent_config::Phone;
use orbit_hooks_backend::Write;
use serde::{Deserialize, Serialize};

use crate::{Business, Error, keys::CallerId, privacy::Privacy};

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

impl Privacy {
    pub(crate) fn forget_erased_grants(&mut self) {
        self.consent.retain(|_, consent| {
            consent.granted_at.take_if(|at| Some(*at) <= self.erased_at);
            *consent != Consent::default()
        });
    }
}

impl Business {
    pub(crate) async fn consent_writes(
        &self,
        phone: &Phone,
        channel: &str,
        granted: bool,
        at: Timestamp,
    ) -> Result<Vec<Write>, Error> {
        let read = self.read::<Privacy>(CallerId::of(phone).privacy()).await?;
        let mut privacy = read.value.clone().unwrap_or_default();
        let consent = privacy.consent.entry(channel.into()).or_default();
        let said_at = if granted { &mut consent.granted_at } else { &mut consent.refused_at };
        *said_at = (*said_at).max(Some(at));
        privacy.forget_erased_grants();
        Ok(vec![self.save_privacy(&read, &privacy)])
    }
}
