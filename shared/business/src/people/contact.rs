//! Orbit's contacts. Each field keeps its latest value, so the order of arrival does not matter.

use jiff::Timestamp;
use orbit_hooks_agent_config::Phone;
use orbit_hooks_backend::Write;
use orbit_hooks_records::{Error, Record, overwrite, remove};
use serde::{Deserialize, Serialize};

use crate::{
    people::wishes::Privacy,
    records::business::Business,
    records::keys,
    records::keys::{CallerId, link},
    text::names,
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
}

/// For each field, `None` leaves it alone and `Some(None)` clears it.
pub struct ContactChange {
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

    fn remove_until(&mut self, at: Option<Timestamp>) {
        self.removed_at = self.removed_at.max(at);
        self.phone.take_if(|field| Some(field.at) <= self.removed_at);
        self.first_name.take_if(|field| Some(field.at) <= self.removed_at);
    }

    /// Applies an erasure of this contact's number, unless the number was given again afterwards.
    pub(crate) fn apply_erasure(&mut self, privacy: &Privacy) {
        if self.phone.as_ref().is_some_and(|field| privacy.erases(field.at)) {
            self.first_name = None;
            self.remove_until(privacy.erased_at);
        }
    }
}

pub(crate) async fn contact_writes(
    business: &Business,
    change: &ContactChange,
    at: Timestamp,
) -> Result<Vec<Write>, Error> {
    let read = business.records.read::<Contact>(keys::contact(&change.id)).await?;
    let mut contact = read.value.clone().unwrap_or_default();
    let first_name = change.first_name.as_ref().map(|name| name.as_deref().and_then(names::first_name));
    contact.phone = contact.phone.max(change.phone.clone().map(|value| Stamped { at, value }));
    contact.first_name = contact.first_name.max(first_name.map(|value| Stamped { at, value }));
    contact.remove_until(change.deleted.then_some(at));
    let mut writes = Vec::new();
    if let Some(phone) = contact.phone() {
        let privacy = business.records.read::<Privacy>(CallerId::of(phone).privacy()).await?;
        contact.apply_erasure(&privacy.value.clone().unwrap_or_default());
        writes.push(privacy.check());
    }
    if contact == Contact::default() {
        return Ok(Vec::new());
    }
    writes.extend(save_contact(business, &read, &contact));
    Ok(writes)
}

/// The contact, and the copy of its name under its number, which is what prompts read.
pub(crate) fn save_contact(business: &Business, read: &Record<Contact>, contact: &Contact) -> Vec<Write> {
    // A bare record of removal holds nothing personal, and must outlast any redrive.
    let has_fields = contact.phone.is_some() || contact.first_name.is_some();
    let expires_at = business.records.in_days(business.config().retention.caller_days).filter(|_| has_fields);
    let mut writes = vec![read.replace(contact, expires_at)];
    let before = read.value.as_ref().and_then(Contact::phone);
    if let Some(id) = before.filter(|_| before != contact.phone()).map(CallerId::of) {
        writes.extend([remove(id.copy_of(&read.key)), remove(id.link_to(&read.key))]);
    }
    if let Some(id) = contact.phone().map(CallerId::of) {
        writes.push(link(&id, &read.key, expires_at));
        writes.push(match &contact.first_name {
            Some(Stamped { at, value: Some(value) }) => {
                overwrite(id.copy_of(&read.key), &Stamped { at: *at, value }, expires_at)
            }
            _ => remove(id.copy_of(&read.key)),
        });
    }
    writes
}
