//! Opt-outs from recording, and whom an event can be tied to.

use std::collections::{BTreeMap, BTreeSet};

use futures_util::future::{try_join, try_join_all};
use jiff::Timestamp;
use orbit_hooks_agent_config::{Agent, Phone};
use orbit_hooks_backend::Write;
use serde::{Deserialize, Serialize};

use crate::{
    Business, Call, Error,
    call::CallRecord,
    caller::Profile,
    consent::Consent,
    contact::Contact,
    keys::{self, CallerId},
    records::{Attempts, Read, remove},
    status::Statuses,
};

/// How many of a caller's recent call statuses an opt-out removes. The call at hand is among them
/// even where the vendors give it different ids.
const STATUSES_PER_OPT_OUT: usize = 20;
/// At other businesses. With the statuses, this keeps an opt-out to one commit.
const PROFILES_PER_OPT_OUT: usize = 50;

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
}

/// What an event says about who it concerns.
#[derive(Default)]
pub struct Ties {
    pub call_id: Option<String>,
    pub contact_id: Option<String>,
    pub agent_id: Option<String>,
    pub numbers: Vec<Phone>,
}

impl Business {
    /// Opt-outs and erasures never expire.
    pub(crate) fn save_privacy(&self, read: &Read<Privacy>, privacy: &Privacy) -> Write {
        let refuses =
            privacy.opted_out_at.is_some() || privacy.consent.values().any(|consent| !consent.granted());
        let expires_at =
            self.in_days(self.config.retention.caller_days).filter(|_| !refuses && !privacy.erased());
        read.replace(privacy, expires_at)
    }

    /// Whether an event that happened `at` concerns someone who opted out or was erased since.
    pub async fn is_private(&self, ties: &Ties, at: Timestamp) -> Result<bool, Error> {
        let private_agent = |agent: &Agent| {
            agent.opt_out_by_default
                && (ties.numbers.iter().any(|number| agent.numbers.contains(number))
                    || ties.agent_id.as_ref().is_some_and(|id| agent.agent_ids.contains(id)))
        };
        let agents = &self.config.agents;
        if agents.values().any(private_agent) || agents.values().all(|agent| agent.opt_out_by_default) {
            return Ok(true);
        }
        let mut people: BTreeSet<_> = ties.numbers.iter().map(CallerId::of).collect();
        if let Some(id) = &ties.call_id {
            let reads = (self.read::<Statuses>(keys::status(id)), self.read::<CallRecord>(keys::call(id)));
            let (statuses, call) = try_join(reads.0, reads.1).await?;
            let (statuses, call) = (statuses.value.unwrap_or_default(), call.value.unwrap_or_default());
            if statuses.private || agents.get(&call.agent).is_some_and(|agent| agent.opt_out_by_default) {
                return Ok(true);
            }
            people.extend(statuses.parties.into_iter().chain(call.caller.as_ref().map(CallerId::of)));
        }
        if let Some(id) = &ties.contact_id {
            let contact = self.read::<Contact>(keys::contact(id)).await?.value;
            people.extend(contact.as_ref().and_then(Contact::phone).map(CallerId::of));
        }
        let wishes = try_join_all(people.iter().map(|person| self.read::<Privacy>(person.privacy()))).await?;
        let mut wishes = wishes.into_iter().filter_map(|read| read.value);
        Ok(wishes.any(|privacy| privacy.opted_out_at.is_some() || privacy.erases(at)))
    }
}

impl Call<'_> {
    /// Stops storing what routing and bookings do not need, for this call and this number's later
    /// ones, and removes what the call has stored so far.
    pub async fn opt_out(&mut self) -> Result<(), Error> {
        let business = self.business;
        let mut attempts = Attempts::default();
        loop {
            let this_call = keys::status(self.id);
            let mut writes = vec![business.mark_private(this_call.clone())];
            if let Some(phone) = self.number() {
                let id = CallerId::of(phone);
                let (caller, mut links) = try_join(
                    business.caller(self.agent, phone),
                    business.starting_with(id.links(), keys::STATUS),
                )
                .await?;

                let mut privacy = caller.privacy.value.clone().unwrap_or_default();
                privacy.opted_out_at.get_or_insert(business.clock.real());
                let profile =
                    caller.profile.value.clone().filter(|profile| profile.imported).unwrap_or_default();
                writes.push(business.save_privacy(&caller.privacy, &privacy));
                writes.push(business.save_profile(&caller.profile, &profile));
                for item in caller.other_profiles.into_iter().take(PROFILES_PER_OPT_OUT) {
                    let read = business.decode::<Profile>(item)?;
                    if read.value.as_ref().is_some_and(|profile| !profile.imported) {
                        writes.push(business.save_profile(&read, &Profile::default()));
                    }
                }

                links.sort_by_key(|link| std::cmp::Reverse(link.expires_at));
                for link in links.into_iter().take(STATUSES_PER_OPT_OUT) {
                    let status = keys::single(&link.key.sk);
                    writes.extend((status != this_call).then(|| business.mark_private(status)));
                    writes.push(remove(link.key));
                }
            }
            self.record.opted_out = true;
            // The fingerprint stays, so a repeat of the latest write keeps its idempotency key.
            if let Some(last) = &mut self.record.last_write {
                last.result = None;
            }
            if self.commit(writes, &mut attempts).await? {
                return Ok(());
            }
        }
    }
}
