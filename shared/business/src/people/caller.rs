//! What one business knows of the person on the line.

use std::collections::BTreeMap;

use orbit_hooks_agent_config::{Agent, Phone};
use orbit_hooks_backend::{ANNOUNCED_PREFIX, Item, Write};
use orbit_hooks_records::{Error, Record};
use serde::{Deserialize, Serialize};

use crate::{
    diary::booking::{Booking, StoredBooking},
    people::contact::Stamped,
    people::wishes::Privacy,
    records::business::Business,
    records::keys,
    records::keys::CallerId,
    text::names,
};

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Profile {
    pub(crate) first_name: Option<String>,
    /// The front desk gave the name. One that a call supplied goes when the caller opts out.
    pub(crate) imported: bool,
}

/// A person, as one business knows them.
pub struct Caller {
    pub(crate) privacy: Record<Privacy>,
    pub(crate) profile: Record<Profile>,
    /// Their profiles at other businesses, which only an opt-out decodes.
    pub(crate) other_profiles: Vec<Item>,
    contact_name: Option<Stamped<String>>,
    /// Those that are still to come at this business, earliest first.
    pub(crate) bookings: Vec<StoredBooking>,
}

impl Caller {
    /// Whether they asked for nothing to be kept.
    pub fn opted_out(&self) -> bool {
        self.privacy.value.as_ref().is_some_and(|privacy| privacy.opted_out_at.is_some())
    }

    /// The front desk's name for them, then Orbit's, then the one they booked under. Someone who
    /// opted out is not greeted by name.
    pub fn first_name(&self) -> Option<&str> {
        let profile = |imported| {
            self.profile.value.as_ref().filter(|profile| profile.imported == imported)?.first_name.as_deref()
        };
        let contact = self.contact_name.as_ref().map(|name| name.value.as_str());
        profile(true).or(contact).or(profile(false)).filter(|_| !self.opted_out())
    }

    /// Those that are still to come at this business, earliest first.
    pub fn bookings(&self) -> impl Iterator<Item = &Booking> {
        self.bookings.iter().map(|stored| &stored.booking)
    }

    /// For each channel on which they have said, whether they agreed to messages.
    pub fn consent(&self) -> BTreeMap<&str, bool> {
        let channels = self.privacy.value.iter().flat_map(|privacy| &privacy.consent);
        channels.map(|(channel, consent)| (channel.as_str(), consent.granted())).collect()
    }
}

/// Reads all that a prompt needs to know of a number, in one query.
pub async fn read_caller(business: &Business, agent: &Agent, phone: &Phone) -> Result<Caller, Error> {
    let id = CallerId::of(phone);
    let mut caller = Caller {
        privacy: Record::absent(id.privacy()),
        profile: Record::absent(id.profile(&agent.id)),
        other_profiles: Vec::new(),
        contact_name: None,
        bookings: Vec::new(),
    };
    let now = business.clock().business();
    for item in business.records.store().query(&id.partition(), None).await? {
        if item.key == caller.privacy.key {
            caller.privacy = business.records.decode(item)?;
        } else if item.key == caller.profile.key {
            caller.profile = business.records.decode(item)?;
        } else if item.key.sk.starts_with(keys::PROFILE) {
            caller.other_profiles.push(item);
        } else if item.key.sk.starts_with(ANNOUNCED_PREFIX) {
            let upcoming =
                |stored: &StoredBooking| stored.booking.agent == agent.id && stored.booking.place.end > now;
            caller.bookings.extend(StoredBooking::of(business.records.decode(item)?).filter(upcoming));
        } else if item.key.sk.starts_with(keys::CONTACT) && agent.orbit_contacts {
            caller.contact_name = caller.contact_name.max(business.records.decode(item)?.value);
        }
    }
    caller.bookings.sort_by_key(|stored| stored.booking.place.start);
    Ok(caller)
}

/// A profile without a name only orders this caller's writes, so it lasts no longer than a call.
pub(crate) fn save_profile(business: &Business, read: &Record<Profile>, profile: &Profile) -> Write {
    let retention = &business.config().retention;
    let hours = if profile.first_name.is_some() { retention.caller_days * 24 } else { retention.call_hours };
    read.replace(profile, business.records.in_hours(hours))
}

/// Stores the name to greet a number by. `None` where the person opted out or was erased, and
/// otherwise whether the name is new.
pub async fn import_caller(
    business: &Business,
    agent: &Agent,
    phone: &Phone,
    name: &str,
) -> Result<Option<bool>, Error> {
    let profile = Profile { first_name: names::first_name(name), imported: true };
    let import = || async {
        let caller = read_caller(business, agent, phone).await?;
        if caller.opted_out() || caller.privacy.value.as_ref().is_some_and(Privacy::erased) {
            return Ok((Vec::new(), None));
        }
        let writes = vec![caller.privacy.check(), save_profile(business, &caller.profile, &profile)];
        Ok((writes, Some(caller.profile.value.as_ref() != Some(&profile))))
    };
    business.records.transact(import).await
}
