//! What an export finds and what an erasure removes. Each kind of record adds its part.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// All that is stored about a person.
#[derive(Default)]
pub struct Export(pub(crate) Map<String, Value>);

impl Export {
    /// Adds to the list under `key`, which is there even if it stays empty.
    pub(crate) fn extend(&mut self, key: &str, entries: impl IntoIterator<Item = Value>) {
        if let Value::Array(list) = self.0.entry(key).or_insert(Value::Array(Vec::new())) {
            list.extend(entries);
        }
    }

    /// Adds to the number under `key`.
    pub(crate) fn count(&mut self, key: &str, more: u64) {
        let total = self.0.entry(key).or_insert(0.into());
        *total = (total.as_u64().unwrap_or(0) + more).into();
    }

    pub(crate) fn set(&mut self, key: &str, value: Value) {
        self.0.insert(key.into(), value);
    }
}

/// What an erasure did.
#[derive(Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Erasure {
    /// What it removed from each business that had something, by the business's key.
    pub businesses: BTreeMap<String, Removed>,
    /// What belongs to no one business: Orbit's contacts, and an app's own records about the person.
    pub other_records: usize,
}

/// What an erasure removed from one business.
#[derive(Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Removed {
    /// Upcoming bookings, which it cancelled first.
    pub cancelled: usize,
    /// Bookings that were past or cancelled already.
    pub bookings: usize,
    /// Other people's bookings and messages, which lost only this number to call back.
    pub callbacks: usize,
    /// Those of the bookings that had no other number, and so lost their name and fields too.
    pub nameless: usize,
    /// Messages that the person left.
    pub messages: usize,
    /// The desk's answers to them by text.
    #[serde(default)]
    pub answers: usize,
    /// Entries in the calls log.
    pub calls: usize,
    /// Names to greet the person by.
    pub names: usize,
    /// Texts, which lost the number that they went to.
    pub texts: usize,
}

impl Erasure {
    /// How many upcoming bookings it cancelled in all.
    pub fn cancelled(&self) -> usize {
        self.businesses
            .values()
            .map(|removed| removed.cancelled)
            .sum()
    }

    pub(crate) fn at(&mut self, agent: &str) -> &mut Removed {
        self.businesses.entry(agent.to_owned()).or_default()
    }
}
