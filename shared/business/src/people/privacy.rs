//! Whether an event concerns someone who opted out.

use std::collections::BTreeSet;

use futures_util::future::{try_join, try_join_all};
use jiff::Timestamp;
use orbit_hooks_agent_config::{Agent, Phone};
use orbit_hooks_records::Error;

use crate::{
    people::call_record::CallRecord, people::contact::Contact, people::statuses::Statuses,
    people::wishes::Privacy, records::business::Business, records::keys, records::keys::CallerId,
};

/// What an event says about who it concerns.
#[derive(Default)]
pub struct PersonLinks {
    /// A vendor's id for the call.
    pub call_id: Option<String>,
    /// Orbit's id for the contact.
    pub contact_id: Option<String>,
    /// A vendor's id for the agent.
    pub agent_id: Option<String>,
    /// Every number in it, the business's own too.
    pub numbers: Vec<Phone>,
}

/// Whether an event that happened `at` concerns someone who opted out or was erased since.
pub async fn is_event_private(
    business: &Business,
    links: &PersonLinks,
    at: Timestamp,
) -> Result<bool, Error> {
    let private_agent = |agent: &Agent| {
        agent.opt_out_by_default
            && (links.numbers.iter().any(|number| agent.numbers.contains(number))
                || links.agent_id.as_ref().is_some_and(|id| agent.agent_ids.contains(id)))
    };
    let agents = &business.config().agents;
    if agents.values().any(private_agent) || agents.values().all(|agent| agent.opt_out_by_default) {
        return Ok(true);
    }
    let mut people: BTreeSet<_> = links.numbers.iter().map(CallerId::of).collect();
    if let Some(id) = &links.call_id {
        let reads = (
            business.records.read::<Statuses>(keys::status(id)),
            business.records.read::<CallRecord>(keys::call(id)),
        );
        let (statuses, call) = try_join(reads.0, reads.1).await?;
        let (statuses, call) = (statuses.value.unwrap_or_default(), call.value.unwrap_or_default());
        if statuses.private || agents.get(&call.agent).is_some_and(|agent| agent.opt_out_by_default) {
            return Ok(true);
        }
        people.extend(statuses.parties.into_iter().chain(call.caller.as_ref().map(CallerId::of)));
    }
    if let Some(id) = &links.contact_id {
        let contact = business.records.read::<Contact>(keys::contact(id)).await?.value;
        people.extend(contact.as_ref().and_then(Contact::phone).map(CallerId::of));
    }
    let wishes =
        try_join_all(people.iter().map(|person| business.records.read::<Privacy>(person.privacy()))).await?;
    let mut wishes = wishes.into_iter().filter_map(|read| read.value);
    Ok(wishes.any(|privacy| privacy.opted_out_at.is_some() || privacy.erases(at)))
}
