//! Bookings, messages, calls and closed time, as the templates show them.

use std::ops::Range;

use jiff::{Timestamp, civil::Date};
use serde_json::{Value, json};

use super::conventions::Conventions;
use crate::{
    alerts::{AlertStatus, alert_statuses},
    bookings::{Booking, Clashes, Diary, Fact, Facts, Session, Slot, SlotKind, obstacle_to},
    businesses::Businesses,
    calls_log::{LoggedCall, Step, refusal_in_words},
    config::Phone,
    messages::{Channel, Message},
    speech::when,
};
use orbit_hooks_records::Error;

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
        Fact::Agent,
        Fact::Confirmation,
        Fact::Revision,
        Fact::Name,
        Fact::Staff,
        Fact::Service,
        Fact::Cancelled,
        Fact::Confirmed,
        Fact::Attendance,
    ]);
    if booking.name.is_empty() {
        card["name"] = "(erased)".into();
    }
    card["phone"] = phone(local, booking.phone());
    card["anyone"] =
        (!booking.staff_chosen && agent.staff().len() > 1 && place.kind != SlotKind::Class).into();
    if let Some(names) = place.staff_names(agent) {
        card["staff"] = names.into();
    }
    card["date"] = json!(local.day_of(place.start));
    card["moment"] = local.moment_of(place).into();
    card["start"] = local.start_of(place).into();
    card["times"] = local.times(&place.interval()).into();
    card["period"] = format!(
        "{} to {}",
        local.moment(place.start),
        local.time_of(place.end)
    )
    .into();
    card["is_window"] = (place.kind == SlotKind::Window).into();
    card["register"] = json!((place.kind == SlotKind::Class).then(|| register_path(place)));
    let counts_guests = booking.party_size > 1 || agent.booking().max_party_size().is_some();
    card["guests"] = json!(counts_guests.then_some(booking.party_size));
    card["fields"] = fields.collect();
    card["clash"] = clashes
        .of(booking)
        .map(|it| json!({ "reason": it.reason(), "fingerprint": it.fingerprint() }))
        .into();
    card
}

/// Below the business's address.
pub(super) fn register_path(session: &Slot) -> String {
    let mut query = url::form_urlencoded::Serializer::new(String::new());
    query.append_pair("service", session.service.as_deref().unwrap_or_default());
    query.append_pair("at", &session.start.to_string());
    format!("/class?{}", query.finish())
}

/// The query of the form that books `start`, which is on the page of `date`.
pub(super) fn form_query(
    local: &Conventions<'_>,
    (date, start): (Date, Timestamp),
    staff: Option<&String>,
    service: Option<&str>,
) -> String {
    let time = when::time_text(local.agent.time_zone.to_datetime(start).time());
    url::form_urlencoded::Serializer::new(String::new())
        .append_pair("date", &date.to_string())
        .append_pair("time", &time)
        .extend_pairs(staff.map(|key| ("staff", key)))
        .extend_pairs(service.map(|key| ("service", key)))
        .finish()
}

/// One card stands for all who are in it.
pub(super) fn session(
    local: &Conventions<'_>,
    diary: &Diary<'_>,
    session: &Session<'_>,
    clashes: &Clashes,
) -> Value {
    let place = &session.place;
    json!({
        "is_session": true,
        "register": register_path(place),
        "name": place.service.as_deref().map(|key| local.agent.service_name(key)),
        "staff": place.staff_names(local.agent),
        "start": local.start_of(place),
        "times": local.times(&place.interval()),
        "taken": session.taken(),
        "places": session.places(local.agent),
        "cancelled": session.is_cancelled,
        "obstacle": obstacle_to(local.agent, diary, session),
        "clash": session.members.iter().any(|hold| clashes.has(hold)),
    })
}

/// Such as `Tue, May 19, 10:00 AM to 10:30 AM, with Dr Lee, for Cleaning`.
pub(super) fn place_in_words(local: &Conventions<'_>, place: &Slot) -> String {
    let agent = local.agent;
    let mut words = format!(
        "{} to {}",
        local.moment(place.start),
        local.time_of(place.end)
    );
    if place.kind == SlotKind::Window {
        words += " (arrival window)";
    }
    if let Some(staff) = &place.staff {
        words += &format!(
            ", with {}",
            place.staff_names(agent).as_ref().unwrap_or(staff)
        );
    }
    if let Some(service) = &place.service {
        words += &format!(", for {}", agent.service_name(service));
    }
    words
}

/// The member of staff or the resource that time off is for. `None` for the whole business.
pub(super) fn whose<'a>(local: &Conventions<'a>, off: &'a Slot) -> Option<&'a str> {
    let staff = off.staff.as_deref().map(|key| local.agent.staff_name(key));
    staff.or(off
        .resource
        .as_deref()
        .map(|key| local.agent.resource_name(key)))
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
    json!({ "closed": label, "when": when, "whose": whose(local, place) })
}

/// Each with how its alert stands.
pub(super) async fn messages(
    businesses: &Businesses,
    local: &Conventions<'_>,
    messages: &[&Message],
) -> Result<Vec<Value>, Error> {
    let alerts = alert_statuses(businesses, local.agent, messages).await?;
    Ok(messages
        .iter()
        .map(|it| message(local, it, alerts.get(&it.id)))
        .collect())
}

fn message(local: &Conventions<'_>, message: &Message, alert: Option<&AlertStatus>) -> Value {
    json!({
        "agent": message.agent, "from": phone(local, message.callback.as_ref().and(message.caller.as_ref())),
        "id": message.id, "text": message.message, "name": message.name, "phone": phone(local, message.phone()),
        "at": local.moment(message.at), "urgent": message.urgent, "done": message.done_at.is_some(),
        "channel": message.channel,
        "confirmation": message.confirmation,
        "alert": alert,
        "has_thread": local.agent.sends_texts() && message.phone().is_some() || message.channel == Channel::Text,
    })
}

pub(super) fn call(local: &Conventions<'_>, (call, ring_back): &(LoggedCall, bool)) -> Value {
    let step = |it: &Step| json!({ "tool": label(&it.tool), "outcome": it.outcome, "reason": it.reason.as_deref().map(refusal_in_words) });
    json!({
        "agent": call.agent, "id": call.id, "at": local.moment(call.at), "phone": phone(local, call.caller.as_ref()),
        "ring_back": ring_back, "done": call.rung_back, "steps": call.steps.iter().map(step).collect::<Vec<_>>(),
    })
}
