//! An event as it leaves: on the bus, and to a handler.

use std::sync::atomic::AtomicUsize;

use jiff::Timestamp;
use orbit_hooks_backend::BusEvent;
use orbit_hooks_protocol::Event;
use serde::Serialize;
use serde_json::value::RawValue;

use super::Redaction;

/// EventBridge refuses a longer `detail-type`.
const MAX_TYPE_CHARS: usize = 128;

pub(crate) struct Outgoing {
    pub(crate) event: Event,
    pub(crate) received_at: Timestamp,
    pub(crate) redaction: Option<Redaction>,
    /// How many destinations found that it was not for them.
    pub(crate) skips: AtomicUsize,
}

#[derive(Serialize)]
struct Detail<'a> {
    id: &'a str,
    r#type: &'a str,
    created_at: String,
    data: &'a RawValue,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    truncated: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    redacted: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    redacted_reason: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    source: Option<String>,
}

impl Outgoing {
    fn source(&self) -> String {
        format!("orbit-hooks.{}", self.event.origin.name())
    }

    fn detail(&self, r#type: &str, source: Option<String>) -> String {
        let Self {
            event,
            received_at,
            redaction,
            ..
        } = self;
        let created_at = event
            .created_at_text()
            .unwrap_or_else(|| received_at.to_string());
        let detail = Detail {
            id: &event.id,
            r#type,
            created_at,
            data: event.raw_data(),
            truncated: event.truncated,
            redacted: redaction.is_some(),
            redacted_reason: redaction.map(Redaction::as_str),
            source,
        };
        serde_json::to_string(&detail).expect("JSON serialises")
    }

    pub(crate) fn for_bus(&self) -> BusEvent {
        BusEvent {
            source: self.source(),
            detail_type: self.event.name().chars().take(MAX_TYPE_CHARS).collect(),
            detail: self.detail(&self.event.sent_type, None),
        }
    }

    /// There is no envelope around it here, so it carries its source and its current name.
    pub(crate) fn standalone(&self) -> String {
        self.detail(self.event.name(), Some(self.source()))
    }
}
