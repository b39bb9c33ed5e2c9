//! One person's page. A person is a phone number, and each business that the visitor may use has a part.

use futures_util::future::try_join;
use orbit_hooks_records::Error;
use serde_json::{Value, json};

use super::{
    cards,
    conventions::Conventions,
    page::Page,
    person_records::{PersonRecords, who},
    texts,
    visit::Visit,
};
use crate::{
    bookings::{self, Booking},
    callers,
    config::Agent,
};

/// Of each sort of record.
const PER_PAGE: usize = 50;

/// `None` for a business that has nothing under this number.
async fn part(
    visit: &Visit,
    agent: &Agent,
    records: &PersonRecords,
) -> Result<Option<Value>, Error> {
    let local = Conventions::of(agent, visit.now());
    let mut coming = Vec::new();
    let mut past = Vec::new();
    let mut cancelled = Vec::new();
    for booking in records.bookings.iter().filter(|it| it.agent == agent.id) {
        match booking {
            _ if booking.cancelled => cancelled.push(booking),
            _ if booking.place.end > visit.now() => coming.push(booking),
            _ => past.push(booking),
        }
    }
    past.reverse();
    cancelled.reverse();
    let messages: Vec<_> = records
        .messages
        .iter()
        .filter(|it| it.agent == agent.id)
        .collect();
    let calls: Vec<_> = records
        .calls
        .iter()
        .filter(|(it, _)| it.agent == agent.id)
        .collect();
    let counts = [
        coming.len(),
        past.len(),
        cancelled.len(),
        messages.len(),
        calls.len(),
    ];
    if counts == [0; 5] {
        return Ok(None);
    }

    let shown = visit.shown(PER_PAGE);
    let on_this_page = |bookings: &[&Booking]| -> Vec<Booking> {
        bookings
            .iter()
            .take(shown.end)
            .skip(shown.start)
            .map(|it| (*it).clone())
            .collect()
    };
    let lists = [
        on_this_page(&coming),
        on_this_page(&past),
        on_this_page(&cancelled),
    ];
    let all = lists.concat();
    let (clashes, sent) = try_join(
        bookings::clashes(&visit.businesses, agent, &lists[0]),
        visit.texts_about(&all),
    )
    .await?;
    let card = |booking: &Booking| {
        let mut card = cards::booking(&local, booking, &clashes);
        card["is_callback"] = (booking.owner.is_some() && !records.is_own(booking)).into();
        card
    };
    let lists = lists.iter().zip(["Coming", "Past", "Cancelled"]).zip(counts).map(|((bookings, title), count)| {
        json!({ "title": title, "count": count, "cards": bookings.iter().map(card).collect::<Vec<_>>() })
    });
    let sent = sent.iter().rev().filter_map(|text| {
        let booking = all.iter().find(|it| it.confirmation == text.confirmation)?;
        records
            .is_own(booking)
            .then(|| texts::row(visit, &local, text, booking))
    });
    let messages = &messages[shown.start.min(messages.len())..shown.end.min(messages.len())];
    let messages = cards::messages(&visit.businesses, &local, messages).await?;
    let calls = calls
        .iter()
        .take(shown.end)
        .skip(shown.start)
        .map(|it| cards::call(&local, it));
    Ok(Some(json!({
        "business": agent.name, "bookings": lists.collect::<Vec<_>>(), "texts": sent.collect::<Vec<_>>(),
        "messages": messages, "calls": calls.collect::<Vec<_>>(),
        "has_more": counts.iter().any(|count| *count > shown.end),
    })))
}

pub(super) async fn show(visit: Visit) -> Page {
    let phone = who(&visit)?;
    let businesses = &visit.businesses;
    let here = visit.agent();
    let (records, caller) = try_join(
        PersonRecords::read(&visit, phone.clone(), |key| visit.person.may_use(key)),
        callers::read_caller(businesses, here, &phone),
    )
    .await?;
    let others: Vec<_> = businesses
        .config()
        .agents
        .values()
        .filter(|it| it.id != here.id)
        .collect();
    let mut parts = Vec::from_iter(part(&visit, here, &records).await?);
    for agent in others {
        parts.extend(part(&visit, agent, &records).await?);
    }
    visit.page("person.html", json!({
        "phone": cards::phone(&visit.conventions(), Some(&phone)), "names": records.names(),
        "first_name": caller.first_name(), "opted_out": caller.opted_out(), "sent_stop": caller.consent().get("sms") == Some(&false),
        "may_erase": visit.person.may_use_all(businesses.config()),
        "page": visit.shown(PER_PAGE).end / PER_PAGE, "has_more": parts.iter().any(|part| part["has_more"] == true),
        "business_parts": parts,
    }))
}
