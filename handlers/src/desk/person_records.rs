//! What is stored under one number, at every business.

use std::collections::BTreeSet;

use futures_util::future::try_join3;
use orbit_hooks_records::Error;
use serde_json::{Value, json};

use super::{
    cards,
    conventions::Conventions,
    notice::{counted, listed},
    page::Page,
    problem::Problem,
    typed::Typed,
    visit::Visit,
};
use crate::{
    bookings::{self, Booking},
    callers,
    calls_log::{self, LoggedCall},
    config::Phone,
    messages::{self, Message},
};

/// Of the bookings that a confirmation page names one by one.
const MAX_NAMED: usize = 20;

pub(super) struct PersonRecords {
    pub(super) phone: Phone,
    /// Earliest first. In some, the number is only the one to call back.
    pub(super) bookings: Vec<Booking>,
    pub(super) messages: Vec<Message>,
    pub(super) calls: Vec<(LoggedCall, bool)>,
}

impl PersonRecords {
    /// Keeps only those at businesses whose key is `wanted`.
    pub(super) async fn read(
        visit: &Visit,
        phone: Phone,
        wanted: impl Fn(&str) -> bool,
    ) -> Result<Self, Error> {
        let businesses = &visit.businesses;
        let (mut bookings, mut messages, mut calls) = try_join3(
            bookings::bookings_of(businesses, [&phone]),
            messages::messages_of(businesses, &phone),
            calls_log::calls_of(businesses, &phone),
        )
        .await?;
        bookings.retain(|it| wanted(&it.agent));
        messages.retain(|it| wanted(&it.agent));
        calls.retain(|(it, _)| wanted(&it.agent));
        Ok(Self {
            phone,
            bookings,
            messages,
            calls,
        })
    }

    pub(super) fn is_own(&self, booking: &Booking) -> bool {
        booking
            .owner
            .as_ref()
            .is_some_and(|it| it.is_same_person(&self.phone))
    }

    fn left(&self, message: &Message) -> bool {
        let from = message.caller.as_ref().or(message.phone());
        from.is_some_and(|it| it.is_same_person(&self.phone))
    }

    /// The names that they have given, the latest first. A household may share a number.
    pub(super) fn names(&self) -> Vec<&str> {
        let booked = self
            .bookings
            .iter()
            .rev()
            .filter(|it| self.is_own(it) || it.owner.is_none());
        let left = self.messages.iter().filter(|it| self.left(it));
        let mut seen = BTreeSet::new();
        let names = booked
            .map(|it| it.name.as_str())
            .chain(left.filter_map(|it| it.name.as_deref()));
        names
            .filter(|name| !name.is_empty() && seen.insert(name.to_lowercase()))
            .collect()
    }

    /// What one business holds, for the page that asks before an export or an erasure.
    fn summary(&self, visit: &Visit, key: &str) -> Value {
        let agent = visit.businesses.config().agents.get(key);
        let local = Conventions::of(agent.unwrap_or(visit.agent()), visit.now());
        let (own, others): (Vec<_>, Vec<_>) = self
            .bookings
            .iter()
            .filter(|it| it.agent == key)
            .partition(|it| self.is_own(it));
        let (coming, over): (Vec<_>, Vec<_>) = own
            .into_iter()
            .partition(|it| !it.cancelled && it.place.end > visit.now());
        let (left, given): (Vec<_>, Vec<_>) = self
            .messages
            .iter()
            .filter(|it| it.agent == key)
            .partition(|it| self.left(it));
        let named = |bookings: &[&Booking]| -> Vec<_> {
            let one = |it: &&Booking| json!({ "name": it.name, "when": local.moment_of(&it.place), "owner": cards::phone(&local, it.owner.as_ref()) });
            bookings.iter().take(MAX_NAMED).map(one).collect()
        };
        json!({
            "business": agent.map_or(key, |it| &it.name),
            "coming": named(&coming), "coming_count": coming.len(), "over_count": over.len(),
            "message_count": left.len(), "call_count": self.calls.iter().filter(|(it, _)| it.agent == key).count(),
            "others": named(&others), "other_count": others.len(), "other_message_count": given.len(),
        })
    }
}

/// The person in the address.
pub(super) fn who(visit: &Visit) -> Result<Phone, Problem> {
    visit.sealed("who")?.ok_or(Problem::NotFound)
}

/// Both an export and an erasure reach every business.
pub(super) fn check_access(visit: &Visit) -> Result<(), Problem> {
    if visit.person.may_use_all(visit.businesses.config()) {
        Ok(())
    } else {
        Err(Problem::NeedsEveryBusiness)
    }
}

/// The number in a form that exports or erases.
pub(super) fn posted_number(visit: &Visit, typed: &Typed) -> Result<Phone, Problem> {
    check_access(visit)?;
    let phone = typed
        .get("phone")
        .and_then(|text| Phone::parse_known(text, visit.agent().country));
    phone.ok_or(Problem::NotFound)
}

/// The page that names the person, lists what `action` will reach, and asks.
pub(super) async fn ask_first(visit: &Visit, action: &str) -> Page {
    check_access(visit)?;
    let records = PersonRecords::read(visit, who(visit)?, |_| true).await?;
    let caller = callers::read_caller(&visit.businesses, visit.agent(), &records.phone).await?;
    let booked = records.bookings.iter().map(|it| &it.agent);
    let left = records.messages.iter().map(|it| &it.agent);
    let keys: BTreeSet<_> = booked
        .chain(left)
        .chain(records.calls.iter().map(|(it, _)| &it.agent))
        .collect();
    visit.page(
        "confirm.html",
        json!({
            "action": action, "phone": cards::phone(&visit.conventions(), Some(&records.phone)),
            "names": records.names(), "first_name": caller.first_name(),
            "business_parts": keys.into_iter().map(|key| records.summary(visit, key)).collect::<Vec<_>>(),
        }),
    )
}

/// Such as `2 bookings and 1 message`, without what there is none of.
pub(super) fn counts_in_words(counts: &[(usize, &str)]) -> String {
    let some = counts.iter().filter(|(count, _)| *count > 0);
    listed(
        &some
            .map(|(count, noun)| counted(*count, noun))
            .collect::<Vec<_>>(),
    )
}
