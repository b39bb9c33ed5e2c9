//! Finds the people and the business that an event concerns, and asks the rule about them.

use futures_util::future::try_join3;
use jiff::Timestamp;
use orbit_hooks_agent_config::{Agent, Phone};
use orbit_hooks_records::Error;

use crate::{
    people::call_record::CallRecord,
    people::contact::Contact,
    people::privacy::{Circumstances, is_private},
    people::statuses::{Statuses, mark_private},
    people::wishes::{Privacy, read_wishes},
    records::business::Business,
    records::keys,
    records::keys::CallerId,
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

/// Whether an event that happened `at` concerns someone who is private.
pub async fn is_event_private(
    business: &Business,
    links: &PersonLinks,
    at: Timestamp,
) -> Result<bool, Error> {
    let records = &business.records;
    let mut people: Vec<_> = links.numbers.iter().flat_map(CallerId::all).collect();
    let (mut private_call, mut called) = (false, None);
    if let Some(id) = &links.call_id {
        let (statuses, call, party) = try_join3(
            records.read::<Statuses>(keys::status(id)),
            records.read::<CallRecord>(keys::call(id)),
            records.read::<Vec<CallerId>>(keys::party_to(&keys::call(id))),
        )
        .await?;
        let (statuses, call) = (statuses.value.unwrap_or_default(), call.value.unwrap_or_default());
        people.extend(statuses.parties.into_iter().chain(party.value.into_iter().flatten()));
        people.extend(call.caller.iter().flat_map(CallerId::all));
        (private_call, called) = (statuses.private || call.opted_out, Some(call.agent));
    }
    if let Some(id) = &links.contact_id {
        people
            .extend(records.read::<Contact>(keys::contact(id)).await?.value.iter().flat_map(Contact::people));
    }
    let wishes = &Privacy::of_all(&read_wishes(business, people).await?);

    let is_named = |agent: &&Agent| {
        called.as_ref() == Some(&agent.id)
            || links.numbers.iter().any(|number| agent.has_number(number))
            || links.agent_id.as_ref().is_some_and(|id| agent.agent_ids.contains(id))
    };
    let private_at =
        |agent| is_private(Circumstances { business: Some(agent), private_call, wishes, dated: Some(at) });
    // An event that names no business is private only if it would be so at every one.
    let agents = || business.config().agents.values();
    Ok(agents().filter(is_named).any(private_at) || agents().all(private_at))
}

/// As [`is_event_private`]. A call that turns out to be private is also marked so for good, since its later
/// events may have only its id, and the records that link that to the person expire.
pub async fn must_redact(business: &Business, links: &PersonLinks, at: Timestamp) -> Result<bool, Error> {
    let private = is_event_private(business, links, at).await?;
    if let Some(id) = links.call_id.as_ref().filter(|_| private) {
        business.records.write(vec![mark_private(keys::status(id))]).await?;
    }
    Ok(private)
}
