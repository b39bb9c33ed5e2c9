//! What each event means for stored state.

use jiff::Timestamp;
use orbit_hooks_app::log::{TARGET, safe};
use orbit_hooks_protocol::{Event, Payload, payload};
use serde_json::Value;

use super::mentions::{call_id, text};
use crate::{
    callers::{
        contact::ContactChange,
        links::{event_links::PersonLinks, shared_ids::Mentions},
        rules::{change::Change, status::StatusChange},
    },
    calls::Status,
    config::{Config, Phone},
};

/// Ranks are stored, so never renumber them. Proof of delivery outranks a failure, which a
/// provider's retry can follow.
const MESSAGE_RANKS: &[(u8, &[&str])] = &[
    (10, &["pending"]),
    (20, &["queued"]),
    (30, &["scheduled"]),
    (40, &["sending"]),
    (50, &["accepted"]),
    (60, &["sent"]),
    (70, &["submitted_no_receipt"]),
    (80, &["failed", "undelivered", "rejected", "expired"]),
    (90, &["delivered", "received"]),
    (100, &["read"]),
];
const CALL_RANKS: &[(u8, &[&str])] = &[
    (10, &["initiated"]),
    (20, &["ringing"]),
    (30, &["answered", "started"]),
    (40, &["transferred"]),
    (80, &["failed", "no-answer", "busy", "canceled"]),
    (90, &["completed", "ended"]),
];

/// When an event happened, by the field that is most exact for its kind.
pub(super) fn happened_at(event: &Event, received_at: Timestamp) -> Timestamp {
    let at = match event.payload() {
        Payload::Contact(data) => data.timestamp.or(event.created_at),
        Payload::Consent(data) => data.timestamp.or(event.created_at),
        Payload::Message(data) => event.created_at.or(data.timestamp),
        Payload::Call(data) => event.created_at.or(data.timestamp),
        _ => event.created_at,
    };
    at.unwrap_or(received_at)
}

/// Someone asked to be left alone, exported or erased, and the event does not say who.
fn log_unmatched_request(event_id: &str) {
    tracing::warn!(
        target: TARGET,
        message = "a request names no usable number; handle it by hand",
        event_id = safe(event_id),
        metric.UnmatchedRequests = 1,
    );
}

/// What an event that happened `at` changes.
pub(super) fn of(config: &Config, event: &Event, mentions: &Mentions, at: Timestamp) -> Change {
    let number = |text: &Option<String>| phone(config, text.as_deref()?);
    let change = match (event.name(), event.payload()) {
        ("contact.created" | "contact.updated" | "contact.deleted", Payload::Contact(data)) => {
            contact(config, event, &data)
        }
        (name @ ("contact.opted_in" | "contact.opted_out"), Payload::Consent(data)) => {
            let channel = data
                .channel
                .as_deref()
                .unwrap_or("sms")
                .trim()
                .to_lowercase()
                .chars()
                .take(40)
                .collect();
            let granted = name == "contact.opted_in";
            let phone = number(&data.phone);
            if phone.is_none() && !granted {
                log_unmatched_request(&event.id);
            }
            phone.map(|phone| Change::Consent {
                phone,
                channel,
                granted,
            })
        }
        (name, Payload::DataRequest(data)) => {
            // WhatsApp's own ids are international numbers without the plus.
            let user = data
                .user
                .as_deref()
                .map(|user| format!("+{}", user.trim().trim_start_matches('+')));
            let user = number(&user).or_else(|| number(&data.user));
            if user.is_none() {
                log_unmatched_request(&event.id);
            }
            user.map(if name.ends_with("delete_request") {
                Change::Erase
            } else {
                Change::ExportRequest
            })
        }
        (_, Payload::Message(data)) => {
            let status = status(event, "message", MESSAGE_RANKS, data.status.as_deref(), at);
            let change = |(id, status)| {
                Change::Status(Box::new(StatusChange {
                    id,
                    status,
                    call: None,
                }))
            };
            data.message_id.zip(status).map(change)
        }
        (_, Payload::Call(data)) => call(event, mentions, data.status.as_deref(), at),
        ("call_started", Payload::RetellCall(_)) => call(event, mentions, Some("started"), at),
        ("call_ended" | "end-of-call-report", Payload::RetellCall(_) | Payload::VapiMessage(_)) => {
            call(event, mentions, Some("ended"), at)
        }
        (_, Payload::Transfer(_)) => call(event, mentions, None, at),
        _ => None,
    };
    change.unwrap_or(Change::Nothing)
}

fn phone(config: &Config, text: &str) -> Option<Phone> {
    Phone::parse(text, config.common_country())
}

/// A field is cleared only where `changes` says so, since newer events carry nothing but an id.
fn contact(config: &Config, event: &Event, data: &payload::Contact) -> Option<Change> {
    let field = |name: &str, plain: &Option<String>| {
        let change = data.changes.as_ref().and_then(|changes| changes.get(name));
        match change.and_then(|change| change.get("new").or(change.is_string().then_some(change))) {
            Some(Value::String(new)) if !new.is_empty() => Some(Some(new.clone())),
            Some(Value::String(_) | Value::Null) if !event.truncated => Some(None),
            _ => plain.clone().map(Some),
        }
    };
    let number = match field("phone", &data.phone) {
        // A masked number says nothing about the real one.
        Some(Some(text)) => phone(config, &text).map(Some),
        cleared => cleared.map(|_| None),
    };
    Some(Change::Contact(ContactChange {
        id: data.contact_id.clone()?,
        phone: number,
        first_name: field("first_name", &data.first_name),
        deleted: event.name() == "contact.deleted",
    }))
}

fn call(
    event: &Event,
    mentions: &Mentions,
    reported: Option<&str>,
    at: Timestamp,
) -> Option<Change> {
    let id = call_id(event.origin, event.data())?;
    let links = PersonLinks {
        call_id: Some(id.clone()),
        contact_id: text(event.data(), "contact_id"),
        agent_id: mentions.agent_id.clone(),
        numbers: mentions.numbers.clone(),
    };
    // Parties count as a tie, which one end of a call is not while the other is masked.
    let customers = if mentions.shows_customer {
        mentions.customers.clone()
    } else {
        Vec::new()
    };
    let status = status(event, "call", CALL_RANKS, reported, at)?;
    Some(Change::Status(Box::new(StatusChange {
        id,
        status,
        call: Some((links, customers)),
    })))
}

/// The event's name gives a status, and its data may give a more exact or a later one.
fn status(
    event: &Event,
    kind: &str,
    ranks: &[(u8, &[&str])],
    reported: Option<&str>,
    at: Timestamp,
) -> Option<Status> {
    let ranked = |status: &str| {
        Some((
            ranks.iter().find(|(_, alike)| alike.contains(&status))?.0,
            status.to_owned(),
        ))
    };
    let reported = reported.and_then(|status| ranked(&status.to_lowercase()));
    let (rank, status) = match event.name().rsplit('.').next()? {
        "created" => reported.or_else(|| ranked("queued")),
        named => ranked(named)
            .into_iter()
            .chain(reported)
            .max_by_key(|(rank, _)| *rank),
    }?;
    Some(Status {
        source: event.origin.name().into(),
        kind: kind.into(),
        status,
        rank,
        at,
    })
}
