//! Reads whom an event concerns. It goes by field name, so it also works for types that are not in the catalogue.

use std::collections::BTreeSet;

use orbit_hooks_protocol::{Origin, VoicePlatform, platform_event};
use serde_json::{Value, json};

use crate::{
    callers::links::shared_ids::{IdKind, Mentions, SharedId},
    config::{Agent, Config, Phone},
};

const ID_FIELDS: &[(&str, IdKind)] = &[
    ("call_id", IdKind::Call),
    ("call_sid", IdKind::Call),
    ("provider_call_sid", IdKind::Call),
    ("stream_sid", IdKind::Call),
    ("meta_call_id", IdKind::Call),
    ("wa_call_log_id", IdKind::Call),
    ("conference_id", IdKind::Conference),
    ("participant_id", IdKind::Participant),
    ("voicemail_id", IdKind::Voicemail),
    ("conversation_id", IdKind::Conversation),
    ("recording_id", IdKind::Recording),
    ("contact_id", IdKind::Contact),
    ("message_id", IdKind::Message),
];
const FROM_FIELDS: &[&str] = &["from", "caller_number"];
const TO_FIELDS: &[&str] = &["to", "called_number"];
/// The number of the one person whom the event is about.
const PERSON_FIELDS: &[&str] = &["phone", "phone_number", "recipient"];
/// Numbers that are never a customer's.
const OWN_NUMBER_FIELDS: &[&str] = &["number", "proxy_number"];
/// What networks send in place of a number. The last two spell "anonymous" and "restricted" on a keypad.
const NO_NUMBER: &[&str] = &[
    "anonymous",
    "blocked",
    "private",
    "restricted",
    "unavailable",
    "unknown",
    "withheld",
    "+266696687",
    "+7378742833",
];

/// One end of a call or a message, as an event gives it.
#[derive(PartialEq)]
enum End {
    Missing,
    /// The number was withheld, or the call came from a browser.
    NoNumber,
    /// There was a number, and it cannot be read.
    Masked,
    Number(Phone),
}

impl End {
    fn read(config: &Config, data: &Value, fields: &[&str]) -> Self {
        let Some(text) = fields.iter().find_map(|name| text(data, name)) else {
            return Self::Missing;
        };
        let text = text.trim().to_lowercase();
        if NO_NUMBER.contains(&text.as_str())
            || text.starts_with("sip:anonymous@")
            || text.starts_with("client:")
        {
            return Self::NoNumber;
        }
        // What is left of a masked number could pass for a shorter one, or for one with an extension.
        if text.contains(['*', '#', '•']) || text.contains("xx") {
            return Self::Masked;
        }
        Phone::parse_known(&text, config.common_country()).map_or(Self::Masked, Self::Number)
    }

    fn number(&self) -> Option<&Phone> {
        match self {
            Self::Number(number) => Some(number),
            _ => None,
        }
    }

    fn is_shown(&self) -> bool {
        matches!(self, Self::NoNumber | Self::Number(_))
    }
}

/// Ids are strings in one version of an API and numbers in the next.
pub(super) fn text(data: &Value, name: &str) -> Option<String> {
    match &data[name] {
        Value::String(text) if !text.is_empty() => Some(text.clone()),
        Value::Number(number) => Some(number.to_string()),
        _ => None,
    }
}

/// The id here of the call that an event is about.
pub(super) fn call_id(origin: Origin, data: &Value) -> Option<String> {
    match VoicePlatform::sending(origin) {
        Some(platform) => Some(platform.call_id(&platform_event::call(platform, data).id?)),
        None => Some(
            VoicePlatform::Orbitali
                .call_id(&text(data, "call_id").or_else(|| text(data, "call_sid"))?),
        ),
    }
}

/// What the event called `name` says in its `data`.
pub(crate) fn mentions(config: &Config, origin: Origin, name: &str, data: &Value) -> Mentions {
    let Some(platform) = VoicePlatform::sending(origin) else {
        return by_field_names(config, name, data);
    };
    let call = platform_event::call(platform, data);
    let business = config.agent_on(
        platform,
        call.business_number.as_deref(),
        call.agent_id.as_deref(),
    );
    let customer = if call.is_web {
        Some("anonymous".into())
    } else {
        call.customer_number
    };
    // Only which end is the customer's matters here, and not who rang whom.
    let ends = json!({ "direction": "inbound", "from": customer, "to": call.business_number });
    let mut mentions = by_field_names(config, "call", &ends);
    mentions
        .ids
        .extend(call_id(origin, data).map(|id| SharedId::new(IdKind::Call, &id)));
    mentions.businesses = business.map(|it| it.id.clone()).into_iter().collect();
    mentions
}

fn by_field_names(config: &Config, name: &str, data: &Value) -> Mentions {
    let mut mentions = Mentions {
        ids: ids(data),
        agent_id: text(data, "agent_id").or_else(|| text(data, "source_agent_id")),
        is_participant: name.starts_with("conference.participant"),
        participant_count: text(data, "participant_count").and_then(|count| count.parse().ok()),
        ..Mentions::default()
    };

    let [from, to, person, own] = [FROM_FIELDS, TO_FIELDS, PERSON_FIELDS, OWN_NUMBER_FIELDS]
        .map(|fields| End::read(config, data, fields));
    let is_customer = |end: &End| match end {
        End::Number(number) => config.agent_by_number(number.as_str()).is_none(),
        other => *other == End::NoNumber,
    };
    let (customer_ends, business_end) = match direction(name, data).as_deref() {
        Some("inbound") => (vec![&from, &person], Some(&to)),
        Some("outbound") => (vec![&to, &person], Some(&from)),
        _ => (vec![&from, &to, &person], None),
    };
    let shown = if business_end.is_some() || mentions.is_participant {
        customer_ends.iter().any(|end| end.is_shown())
    } else {
        customer_ends.iter().any(|end| is_customer(end)) || from.is_shown() && to.is_shown()
    };
    mentions.shows_customer = shown && !customer_ends.contains(&&End::Masked);
    mentions.customers = customer_ends
        .iter()
        .filter(|end| is_customer(end))
        .filter_map(|end| end.number().cloned())
        .collect();
    mentions.numbers = [&from, &to, &person]
        .into_iter()
        .filter_map(End::number)
        .cloned()
        .collect();

    let owner = |number: &Phone| business_with(config, number, name.starts_with("message."));
    mentions.businesses = match business_end.and_then(End::number) {
        // The other end may be another business's line, and is then only a customer.
        Some(number) if config.agents.values().any(|agent| uses(agent, number)) => {
            owner(number).into_iter().collect()
        }
        Some(_) => own.number().and_then(owner).into_iter().collect(),
        _ => mentions
            .numbers
            .iter()
            .chain(own.number())
            .filter_map(owner)
            .collect(),
    };
    mentions
}

fn ids(data: &Value) -> BTreeSet<SharedId> {
    let source = match data["source"].as_str() {
        Some("conference") => IdKind::Conference,
        Some("conversation") => IdKind::Conversation,
        Some("recording") => IdKind::Recording,
        Some("voicemail") => IdKind::Voicemail,
        _ => IdKind::Call,
    };
    let fields = ID_FIELDS.iter().copied().chain([("source_id", source)]);
    let id = |(name, kind): (&str, IdKind)| {
        let id = text(data, name)?;
        Some(match kind {
            IdKind::Call => SharedId::new(kind, &VoicePlatform::Orbitali.call_id(&id)),
            _ => SharedId::new(kind, &id),
        })
    };
    fields.filter_map(id).collect()
}

fn direction(name: &str, data: &Value) -> Option<String> {
    match name {
        "message.received" | "voicemail.received" => Some("inbound".into()),
        _ if name.starts_with("message.") => Some("outbound".into()),
        _ => text(data, "direction").map(|direction| direction.to_lowercase()),
    }
}

/// Whether `agent` is called on `number`, or texts from it.
fn uses(agent: &Agent, number: &Phone) -> bool {
    agent.has_number(number) || agent.senders.iter().any(|sender| sender == number.as_str())
}

/// A number that several businesses text from says nothing about whose a message is.
fn business_with(config: &Config, number: &Phone, is_message: bool) -> Option<String> {
    let mut users = config.agents.values().filter(|agent| {
        if is_message {
            uses(agent, number)
        } else {
            agent.has_number(number)
        }
    });
    match (users.next(), users.next()) {
        (Some(only), None) => Some(only.id.clone()),
        _ => None,
    }
}
