//! Bookings, messages and closed time, as the templates show them.

use std::ops::Range;

use jiff::Timestamp;
use serde_json::{Value, json};

use super::conventions::Conventions;
use crate::{
    bookings::{Booking, Clashes, Fact, Facts, Slot},
    config::Phone,
    messages::Message,
};

pub(super) fn phone(local: &Conventions<'_>, phone: Option<&Phone>) -> Value {
    json!(
        phone.map(
            |phone| json!({ "dial": phone, "written": phone.written_in(local.agent.country) })
        )
    )
}

/// A field's name as a label: `date_of_birth` as `Date of birth`.
pub(super) fn label(name: &str) -> String {
    super::typed::sentence(&name.replace(['_', '-'], " "))
        .trim_end_matches('.')
        .into()
}

pub(super) fn field_text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Bool(yes) => if *yes { "yes" } else { "no" }.into(),
        other => other.to_string(),
    }
}

pub(super) fn booking(local: &Conventions<'_>, booking: &Booking, clashes: &Clashes) -> Value {
    let agent = local.agent;
    let place = &booking.place;
    let fields = booking
        .fields
        .iter()
        .map(|(name, value)| json!({ "label": label(name), "value": field_text(value) }));
    let mut card = Facts::of_booking(agent, booking).json(&[
        Fact::Confirmation,
        Fact::Revision,
        Fact::Name,
        Fact::Staff,
        Fact::Service,
        Fact::Cancelled,
    ]);
    if booking.name.is_empty() {
        card["name"] = "(erased)".into();
    }
    card["phone"] = phone(local, booking.phone());
    card["date"] = json!(local.day_of(place.start));
    card["moment"] = local.moment(place.start).into();
    card["start"] = local.time_of(place.start).into();
    card["end"] = local.time_of(place.end).into();
    let counts_guests = booking.party_size > 1 || agent.booking().max_party_size().is_some();
    card["guests"] = json!(counts_guests.then_some(booking.party_size));
    card["fields"] = fields.collect();
    card["clash"] = clashes
        .of(booking)
        .map(|it| json!({ "reason": it.reason(), "fingerprint": it.fingerprint() }))
        .into();
    card
}

/// The part of some time off or busy time that falls in `day`.
pub(super) fn closed(
    local: &Conventions<'_>,
    label: &str,
    place: &Slot,
    day: &Range<Timestamp>,
) -> Value {
    let when = match (place.start <= day.start, place.end >= day.end) {
        (true, true) => "all day".into(),
        (true, false) => format!("until {}", local.time_of(place.end)),
        (false, true) => format!("from {}", local.time_of(place.start)),
        (false, false) => format!(
            "{} to {}",
            local.time_of(place.start),
            local.time_of(place.end)
        ),
    };
    json!({ "closed": label, "when": when, "staff": place.staff.as_deref().map(|id| local.agent.staff_name(id)) })
}

pub(super) fn message(local: &Conventions<'_>, message: &Message) -> Value {
    json!({
        "id": message.id, "text": message.message, "name": message.name, "phone": phone(local, message.phone()),
        "at": local.moment(message.at), "urgent": message.urgent, "done": message.done_at.is_some(),
    })
}
