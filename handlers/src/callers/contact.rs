//! Orbit's contacts. Each field keeps its latest value, so the order of arrival does not matter.

use std::collections::BTreeSet;

use jiff::Timestamp;
use orbit_hooks_backend::Write;
use orbit_hooks_records::{Error, Record, keys::digest, overwrite, remove};
use serde::{Deserialize, Serialize};

use super::records::{CONTACT, contact_name_key};
use crate::{
    businesses::Businesses,
    config::Phone,
    personal_data::{CallerId, Circumstances, Privacy, is_private, link, read_wishes},
    speech::names,
};

/// A value and when it was set. Later ones are greater.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Stamped<T> {
    pub(crate) at: Timestamp,
    pub(crate) value: T,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Contact {
    phone: Option<Stamped<Option<Phone>>>,
    first_name: Option<Stamped<Option<String>>>,
    /// Nothing from this time or before may be stored again.
    removed_at: Option<Timestamp>,
    /// Whose it was, kept where they were private when it lost its number. Their events may have only its id.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    formerly: Vec<CallerId>,
}

/// For each field, `None` leaves it alone and `Some(None)` clears it.
pub(crate) struct ContactChange {
    /// Orbit's id for the contact.
    pub id: String,
    /// Their number.
    pub phone: Option<Option<Phone>>,
    /// Their first name.
    pub first_name: Option<Option<String>>,
    /// Whether the contact was deleted.
    pub deleted: bool,
}

impl Contact {
    pub(crate) fn phone(&self) -> Option<&Phone> {
        self.phone.as_ref()?.value.as_ref()
    }

    pub(crate) fn first_name(&self) -> Option<&str> {
        self.first_name.as_ref()?.value.as_deref()
    }

    pub(crate) fn people(&self) -> impl Iterator<Item = CallerId> {
        self.phone()
            .into_iter()
            .flat_map(CallerId::all)
            .chain(self.formerly.clone())
    }

    fn remember(&mut self, phone: &Phone) {
        self.formerly.extend(CallerId::all(phone));
        self.formerly.sort();
        self.formerly.dedup();
    }

    fn remove_until(&mut self, at: Option<Timestamp>) {
        self.removed_at = self.removed_at.max(at);
        self.phone
            .take_if(|field| Some(field.at) <= self.removed_at);
        self.first_name
            .take_if(|field| Some(field.at) <= self.removed_at);
    }

    /// Applies an erasure of this contact's number, unless the number was given again afterwards.
    pub(crate) fn apply_erasure(&mut self, privacy: &Privacy) {
        if self
            .phone
            .as_ref()
            .is_some_and(|field| privacy.erases(field.at))
        {
            self.phone()
                .cloned()
                .iter()
                .for_each(|phone| self.remember(phone));
            self.first_name = None;
            self.remove_until(privacy.erased_at);
        }
    }
}

pub(crate) async fn contact_writes(
    businesses: &Businesses,
    change: &ContactChange,
    at: Timestamp,
) -> Result<Vec<Write>, Error> {
    let read = businesses
        .records
        .read::<Contact>(CONTACT.key_in(digest(&[&change.id])))
        .await?;
    let mut contact = read.value.clone().unwrap_or_default();
    let first_name = change
        .first_name
        .as_ref()
        .map(|name| name.as_deref().and_then(names::first_name));
    contact.phone = contact
        .phone
        .max(change.phone.clone().map(|value| Stamped { at, value }));
    contact.first_name = contact
        .first_name
        .max(first_name.map(|value| Stamped { at, value }));
    // Each number that it had or is given here, and that it may be about to lose.
    let numbers: BTreeSet<_> = read
        .value
        .iter()
        .filter_map(Contact::phone)
        .chain(change.phone.iter().flatten())
        .collect();
    contact.remove_until(change.deleted.then_some(at));
    let mut writes = Vec::new();
    for phone in numbers {
        let records = read_wishes(businesses, CallerId::all(phone)).await?;
        let wishes = &Privacy::of_all(&records);
        let private = |dated| {
            is_private(Circumstances {
                agent: None,
                private_call: false,
                wishes,
                dated,
            })
        };
        if contact.phone() == Some(phone) {
            contact.apply_erasure(wishes);
            contact.first_name.take_if(|_| private(None));
        } else if private(Some(Timestamp::MIN)) {
            contact.remember(phone);
        }
        writes.extend(records.iter().map(Record::check));
    }
    // Two spellings of one number share their records.
    writes.sort_by_key(|write| write.key().clone());
    writes.dedup_by_key(|write| write.key().clone());
    if contact == Contact::default() {
        return Ok(Vec::new());
    }
    writes.extend(save_contact(businesses, &read, &contact));
    Ok(writes)
}

/// The contact, and the copy of its name under its number, which is what prompts read.
pub(crate) fn save_contact(
    businesses: &Businesses,
    read: &Record<Contact>,
    contact: &Contact,
) -> Vec<Write> {
    // A bare record of removal holds a hash at most, and must outlast any redrive.
    let has_fields = contact.phone.is_some() || contact.first_name.is_some();
    let expires_at = if has_fields {
        businesses
            .records
            .in_days(businesses.config().retention.caller_days)
    } else {
        None
    };
    let mut writes = vec![read.replace(contact, expires_at)];
    let before = read.value.as_ref().and_then(Contact::phone);
    if before != contact.phone()
        && let Some(id) = before.map(CallerId::of)
    {
        writes.extend([
            remove(contact_name_key(&id, &read.key)),
            remove(id.link_to(&read.key)),
        ]);
    }
    if let Some(id) = contact.phone().map(CallerId::of) {
        writes.push(link(&id, &read.key, expires_at));
        writes.push(match &contact.first_name {
            Some(Stamped {
                at,
                value: Some(value),
            }) => overwrite(
                contact_name_key(&id, &read.key),
                &Stamped { at: *at, value },
                expires_at,
            ),
            _ => remove(contact_name_key(&id, &read.key)),
        });
    }
    writes
}
