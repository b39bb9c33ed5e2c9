//! What one business knows of the person on the line.

use std::collections::BTreeMap;

use futures_util::future::try_join_all;
use jiff::Timestamp;
use orbit_hooks_backend::{Item, Write};
use orbit_hooks_records::{Error, Record};
use serde::{Deserialize, Serialize};

use super::{
    contact::Stamped,
    records::{CONTACT_NAME, PROFILE},
};
use crate::{
    businesses::Businesses,
    calls::ActiveCall,
    config::{Agent, Phone},
    personal_data::{CallerId, Circumstances, Privacy, is_private},
    speech::names,
};

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Profile {
    pub(crate) first_name: Option<String>,
    /// The front desk gave the name. One that a call supplied goes when the caller opts out.
    pub(crate) imported: bool,
}

/// A person, as one business knows them.
pub struct Caller {
    /// One record for each spelling of their number.
    pub(crate) wishes: Vec<Record<Privacy>>,
    /// What those say together.
    pub(crate) privacy: Privacy,
    private: bool,
    /// The one that is written.
    pub(crate) profile: Record<Profile>,
    /// Those under an older spelling.
    former_profiles: Vec<Profile>,
    /// Those, and their profiles at other businesses, which only an opt-out decodes.
    pub(crate) other_profiles: Vec<Item>,
    contact_name: Option<Stamped<String>>,
    /// What other features keep beside a caller, so that a prompt reads it all at once.
    pub(crate) copies: Vec<Item>,
}

impl Caller {
    /// Whether nothing may be kept about them: they asked for that, or the business makes it the default.
    pub fn opted_out(&self) -> bool {
        self.private
    }

    /// The front desk's name for them, then Orbit's, then the one they booked under. Someone who
    /// opted out is not greeted by name.
    pub fn first_name(&self) -> Option<&str> {
        let profiles = |imported| {
            let all = self.profile.value.iter().chain(&self.former_profiles);
            all.filter(move |profile| profile.imported == imported)
                .filter_map(|profile| profile.first_name.as_deref())
        };
        let contact = self.contact_name.as_ref().map(|name| name.value.as_str());
        // An earlier release stored some names that are no first name.
        let usable =
            |name: &&str| !self.private && names::first_name(name).as_deref() == Some(name);
        profiles(true)
            .chain(contact)
            .chain(profiles(false))
            .find(usable)
    }

    /// For each channel on which something is known, whether they agreed to messages. A STOP holds on all.
    pub fn consent(&self) -> BTreeMap<&str, bool> {
        self.privacy.agreed()
    }

    /// Fails a commit if their wishes have changed since.
    pub(crate) fn wishes_unchanged(&self) -> impl Iterator<Item = Write> {
        self.wishes.iter().map(Record::check)
    }
}

/// Reads all that a prompt needs to know of a number, in one round trip.
pub async fn read_caller(
    businesses: &Businesses,
    agent: &Agent,
    phone: &Phone,
) -> Result<Caller, Error> {
    read_caller_from(businesses, agent, phone, "").await
}

/// As [`read_caller`], without their bookings, of which an import would otherwise read more for each row.
pub(crate) async fn read_profile(
    businesses: &Businesses,
    agent: &Agent,
    phone: &Phone,
) -> Result<Caller, Error> {
    // Of the keys in a caller's partition, only `privacy` and `profile#…` begin so.
    read_caller_from(businesses, agent, phone, "pr").await
}

async fn read_caller_from(
    businesses: &Businesses,
    agent: &Agent,
    phone: &Phone,
    prefix: &str,
) -> Result<Caller, Error> {
    let ids = CallerId::all(phone);
    let records = &businesses.records;
    let partitions: Vec<_> = ids.iter().map(|id| PROFILE.partition(id)).collect();
    let items = try_join_all(
        partitions
            .iter()
            .map(|partition| records.starting_with(partition, prefix)),
    )
    .await?;
    let mut caller = Caller {
        wishes: ids.iter().map(|id| Record::absent(id.privacy())).collect(),
        privacy: Privacy::default(),
        private: false,
        profile: Record::absent(PROFILE.key(&ids[0], &agent.id)),
        former_profiles: Vec::new(),
        other_profiles: Vec::new(),
        contact_name: None,
        copies: Vec::new(),
    };

    for item in items.into_iter().flatten() {
        if let Some(wishes) = caller
            .wishes
            .iter_mut()
            .find(|wishes| wishes.key == item.key)
        {
            *wishes = records.decode(item)?;
        } else if item.key == caller.profile.key {
            caller.profile = records.decode(item)?;
        } else if PROFILE.has(&item.key) {
            if item.key.sk == caller.profile.key.sk {
                caller
                    .former_profiles
                    .extend(records.decode(item.clone())?.value);
            }
            caller.other_profiles.push(item);
        } else if !CONTACT_NAME.has(&item.key) {
            caller.copies.push(item);
        } else if agent.orbit_contacts {
            caller.contact_name = caller.contact_name.max(records.decode(item)?.value);
        }
    }

    caller.privacy = Privacy::of_all(&caller.wishes);
    caller.private = is_private(Circumstances {
        agent: Some(agent),
        private_call: false,
        wishes: &caller.privacy,
        dated: None,
    });
    Ok(caller)
}

/// A profile without a name only orders this caller's writes, so it lasts no longer than a call.
pub(crate) fn save_profile(
    businesses: &Businesses,
    read: &Record<Profile>,
    profile: &Profile,
) -> Write {
    let retention = &businesses.config().retention;
    let hours = if profile.first_name.is_some() {
        retention.caller_days * 24
    } else {
        retention.call_hours
    };
    read.replace(profile, businesses.records.in_hours(hours))
}

/// Stores the name to greet a number by. `None` where the person opted out or was erased, and
/// otherwise whether the name is new.
pub async fn import_caller(
    businesses: &Businesses,
    agent: &Agent,
    phone: &Phone,
    name: &str,
) -> Result<Option<bool>, Error> {
    let profile = Profile {
        first_name: names::first_name(name),
        imported: true,
    };
    let import = || async {
        let caller = read_profile(businesses, agent, phone).await?;
        // A file may be of any age, so every erasure covers it.
        if is_private(Circumstances {
            agent: Some(agent),
            private_call: false,
            wishes: &caller.privacy,
            dated: Some(Timestamp::MIN),
        }) {
            return Ok((Vec::new(), None));
        }
        let writes = caller
            .wishes_unchanged()
            .chain([save_profile(businesses, &caller.profile, &profile)])
            .collect();
        Ok((
            writes,
            Some(caller.profile.value.as_ref() != Some(&profile)),
        ))
    };
    businesses.records.transact(import).await
}

impl ActiveCall<'_> {
    /// What is known of the person on the line. `None` where their number is not.
    pub async fn caller(&self) -> Result<Option<Caller>, Error> {
        match self.number() {
            Some(phone) => read_caller(self.businesses, self.agent, phone)
                .await
                .map(Some),
            None => Ok(None),
        }
    }

    /// Whether nothing may be stored beyond what routing and bookings need.
    pub fn is_private(&self, caller: Option<&Caller>) -> bool {
        let unknown = Privacy::default();
        self.is_private_given(caller.map_or(&unknown, |caller| &caller.privacy))
    }
}
