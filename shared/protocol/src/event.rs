use std::{collections::HashMap, fmt};

use jiff::Timestamp;
use serde_json::{Value, value::RawValue};
use sha2::{Digest, Sha256};

use crate::{Invalid, Origin, Payload, catalogue, json, lenient::field};

/// An event in any of the envelopes that Orbit and Edesy use. Retell's and Vapi's are [put into one](crate::platform_event).
#[derive(Clone)]
#[non_exhaustive]
pub struct Event {
    /// Who sent it.
    pub origin: Origin,
    /// The vendor's id, or else the SHA-256 of the raw body in hex.
    pub id: String,
    /// The type as it was sent, which may be an alias.
    pub sent_type: String,
    /// When it happened, if the vendor says.
    pub created_at: Option<Timestamp>,
    /// Some of `data` was left out, because it was too large.
    pub truncated: bool,
    sent_created_at: Option<String>,
    data: Value,
    raw_data: Box<RawValue>,
}

impl Event {
    /// Reads a body. Only the type is required.
    pub fn parse(origin: Origin, body: &[u8]) -> Result<Self, Invalid> {
        let text = json::text(body)?;
        let mut envelope = json::value(&text)?;
        let sent_type = field(&envelope, &["type", "event"]).ok_or(Invalid::Missing("type"))?;
        let mut raw: HashMap<String, Box<RawValue>> =
            serde_json::from_str(&text).map_err(|_| Invalid::Json)?;
        let data = envelope["data"].take();
        Ok(Self {
            origin,
            id: field(&envelope, &["id"]).unwrap_or_else(|| hex::encode(Sha256::digest(body))),
            sent_type,
            created_at: field(&envelope, &["created_at", "created", "timestamp"]),
            truncated: field(&envelope, &["truncated"]).or(field(&data, &["_truncated"]))
                == Some(true),
            sent_created_at: ["created_at", "timestamp"]
                .iter()
                .find_map(|name| Some(envelope[name].as_str()?.to_owned())),
            raw_data: raw.remove("data").unwrap_or_default(),
            data,
        })
    }

    /// The event's current name: an alias is resolved, and an unknown type stays as sent.
    pub fn name(&self) -> &str {
        catalogue::find(self.origin, &self.sent_type).map_or(&self.sent_type, |entry| entry.name)
    }

    /// Whether `pattern` [matches](catalogue::matches) its name or one of its aliases.
    pub fn is_named_by(&self, pattern: &str) -> bool {
        let entry = catalogue::find(self.origin, &self.sent_type);
        entry.map_or_else(
            || catalogue::matches(pattern, &self.sent_type),
            |entry| entry.is_named_by(pattern),
        )
    }

    /// The creation time as RFC 3339 text, in the vendor's own spelling where it sent text.
    pub fn created_at_text(&self) -> Option<String> {
        let created_at = self.created_at?;
        let as_sent = self
            .sent_created_at
            .clone()
            .filter(|text| text.parse::<Timestamp>().is_ok());
        Some(as_sent.unwrap_or_else(|| created_at.to_string()))
    }

    /// The envelope's `data`. Null where it has none.
    pub fn data(&self) -> &Value {
        &self.data
    }

    /// `data` as it was sent, with its key order and every digit of its numbers.
    pub fn raw_data(&self) -> &RawValue {
        &self.raw_data
    }

    /// Replaces `data`.
    pub fn set_data(&mut self, data: Value) {
        self.raw_data = serde_json::value::to_raw_value(&data).expect("a JSON value serialises");
        self.data = data;
    }

    /// `data` as a type. Every field is optional, so this cannot fail.
    pub fn payload(&self) -> Payload {
        catalogue::find(self.origin, &self.sent_type)
            .map_or(Payload::Unknown, |entry| (entry.read)(&self.data))
    }
}

impl fmt::Debug for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Event({} {})", self.origin.name(), self.name())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_both_of_edesys_envelopes() {
        let page = br#"{"event":"call.started","timestamp":"2026-01-02T03:04:05.000Z","data":{"call_id":"c1","from":"+15550001111"}}"#;
        let subscription = br#"{"id":"e1","type":"call.started","created":1767323045,"data":{"call_sid":"c1","agent_id":7,"caller_number":"+15550001111"}}"#;
        let [page, subscription] =
            [&page[..], subscription].map(|body| Event::parse(Origin::Edesy, body).unwrap());
        for event in [&page, &subscription] {
            let Payload::Call(call) = event.payload() else {
                panic!("not a call")
            };
            assert_eq!(call.call_id.as_deref(), Some("c1"));
            assert_eq!(call.from.as_deref(), Some("+15550001111"));
        }
        assert_eq!((page.id.len(), subscription.id.as_str()), (64, "e1"));
        assert_eq!(page.created_at, subscription.created_at);
        assert_eq!(page.created_at_text().unwrap(), "2026-01-02T03:04:05.000Z");
        assert_eq!(
            subscription.created_at_text().unwrap(),
            "2026-01-02T03:04:05Z"
        );
    }

    #[test]
    fn an_alias_resolves_and_data_stays_as_sent() {
        let data = r#"{ "z":2.50,  "big":123456789012345678901234567890, "call_id":[] }"#;
        let body = format!(r#"{{"id":null,"type":"recording.completed","data":{data}}}"#);
        let event = Event::parse(Origin::Orbit, body.as_bytes()).unwrap();
        assert_eq!(
            (event.name(), event.raw_data().get()),
            ("call.recording.ready", data)
        );
        assert!(
            matches!(event.payload(), Payload::Recording(recording) if recording.call_id.is_none())
        );
    }

    #[test]
    fn only_the_type_is_required() {
        let event = Event::parse(Origin::Orbit, br#"{"type":"not.yet.invented"}"#).unwrap();
        assert_eq!(
            (event.name(), event.raw_data().get()),
            ("not.yet.invented", "null")
        );
        assert!(matches!(event.payload(), Payload::Unknown));
        for body in ["{}", "[]", "7", r#"{"type":null}"#] {
            assert_eq!(
                Event::parse(Origin::Orbit, body.as_bytes()).unwrap_err(),
                Invalid::Missing("type")
            );
        }
    }
}
