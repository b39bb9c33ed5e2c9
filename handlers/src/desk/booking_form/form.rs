//! Draws the form. Every box can hold what was typed or stored, even a value that config no longer has.

use axum::response::IntoResponse;
use http::StatusCode;
use jiff::civil::Date;
use serde_json::{Value, json};

use super::offer::{no_offer, offer};
use crate::{
    bookings::{Booking, Field, FieldKind},
    desk::{
        cards,
        page::Page,
        typed::{Draft, Typed},
        visit::Visit,
    },
};

/// The options of a list, with those that are `held` added where it lacks them.
fn options(listed: impl Iterator<Item = (String, String)>, held: [Option<&str>; 2]) -> Vec<Value> {
    let mut options: Vec<_> = listed.collect();
    for key in held.into_iter().flatten() {
        if options.iter().all(|(other, _)| other != key) {
            options.push((key.into(), format!("{key} (no longer listed)")));
        }
    }
    options
        .iter()
        .map(|(key, name)| json!({ "key": key, "name": name }))
        .collect()
}

/// `field` is `None` for one that has left the config.
fn input(name: &str, field: Option<&Field>, typed: &Typed, booking: Option<&Booking>) -> Value {
    let input = format!("field.{name}");
    let value = typed.get(&input);
    // A browser's box for a date or a number drops any other text, such as what a field held before its type changed.
    let is_date = |text: &str| {
        text.parse::<Date>()
            .is_ok_and(|date| date.to_string() == text)
    };
    let kind = match field.map(|it| it.kind) {
        Some(FieldKind::Date) if value.is_none_or(is_date) => "date",
        Some(FieldKind::Integer) if value.is_none_or(|text| text.parse::<i64>().is_ok()) => {
            "number"
        }
        _ => "text",
    };
    let choices = match field {
        Some(field) if field.kind == FieldKind::Boolean => vec![true.into(), false.into()],
        Some(field) => field.choices.clone(),
        None => Vec::new(),
    };
    let stored = booking
        .and_then(|it| it.fields.get(name))
        .map(cards::field_text);
    let listed = choices
        .iter()
        .map(|it| (cards::field_text(it), cards::field_text(it)));
    let choices = (!choices.is_empty()).then(|| options(listed, [stored.as_deref(), value]));
    json!({ "name": input, "label": cards::label(name), "kind": kind, "choices": choices })
}

pub(super) async fn draw(visit: &Visit, draft: &Draft, booking: Option<&Booking>) -> Page {
    let agent = visit.agent();
    let typed = &draft.typed;
    // What was typed must come back even while the diary cannot be read.
    let offer = offer(visit, typed, booking).await;
    let offer =
        offer.unwrap_or_else(|_| no_offer(visit, typed, "the free times could not be read"));
    let card = visit.card(booking).await?;

    let known = &agent.booking().fields;
    let former = typed
        .names()
        .filter_map(|it| it.strip_prefix("field."))
        .filter(|it| !known.contains_key(*it));
    let names = known.keys().map(String::as_str).chain(former);
    let fields: Vec<_> = names
        .map(|name| input(name, known.get(name), typed, booking))
        .collect();
    let place = booking.map(|it| &it.place);
    let staff = agent
        .staff()
        .iter()
        .map(|(key, it)| (key.clone(), it.name.clone()));
    let services = agent.services().iter().map(|(key, it)| {
        match it
            .minutes
            .filter(|_| it.is_class() || agent.booking().windows.is_none())
        {
            Some(minutes) => (key.clone(), format!("{} ({minutes} min)", it.name)),
            None => (key.clone(), it.name.clone()),
        }
    });
    let page = visit.page("booking_form.html", json!({
        "booking": card, "typed": typed, "offer": offer, "fields": fields,
        "staff": options(staff, [place.and_then(|it| it.staff.as_deref()), typed.get("staff")]),
        "services": options(services, [place.and_then(|it| it.service.as_deref()), typed.get("service")]),
        // A new booking at a business with one service is always for that one.
        "needs_service": booking.is_none() && agent.services().len() == 1,
        "counts_guests": agent.counts_guests() || booking.is_some_and(|it| it.party_size > 1),
        "sends_texts": agent.sends_texts() && booking.is_none_or(|booking| booking.wants_texts.is_some()),
        "error": draft.error(), "outdated": draft.status() == StatusCode::CONFLICT,
    }))?;
    Ok((draft.status(), page).into_response())
}
