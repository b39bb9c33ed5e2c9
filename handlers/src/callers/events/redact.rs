//! What is taken out of an event about someone who opted out, or who is not known.

use orbit_hooks_protocol::{Event, Payload, VoicePlatform, platform_event::only_safe_fields};
use serde_json::Value;

/// Transcripts and what is derived from them, recording links, key presses and tool payloads.
const CALL_CONTENT: &[&str] = &[
    "turn",
    "turns",
    "synthesis",
    "action_items",
    "topics",
    "sentiment",
    "context",
    "download_url",
    "gcs_uri",
    "digits",
    "parameters",
    "arguments",
    "result",
    "input",
    "output",
];

/// Vendors keep adding fields, such as `call_summary`. A name with one of these in it is content too.
const CONTENT_WORDS: &[&str] = &[
    "transcript",
    "summary",
    "analysis",
    "recording_url",
    "recordingurl",
    "extracted",
];

fn is_content(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    CALL_CONTENT.contains(&name.as_str()) || CONTENT_WORDS.iter().any(|word| name.contains(word))
}

/// The event's data without any of it, or `None` where there is none to take out.
pub(super) fn without_call_content(event: &Event) -> Option<Value> {
    // These two add fields too often for a list of what to take out.
    if let Some(platform) = VoicePlatform::sending(event.origin) {
        return Some(only_safe_fields(platform, event.data()))
            .filter(|safe| event.truncated || safe != event.data());
    }
    // These use some of the same names for other things.
    if event.origin.is_own()
        || matches!(
            event.payload(),
            Payload::Message(_)
                | Payload::Contact(_)
                | Payload::Campaign(_)
                | Payload::Flow(_)
                | Payload::Whatsapp(_)
                | Payload::Agent(_)
                | Payload::Billing(_)
                | Payload::Number(_)
                | Payload::Porting(_)
                | Payload::Resource(_)
        )
    {
        return None;
    }
    let mut data = event.data().clone();
    strip(&mut data);
    (data != *event.data()).then_some(data)
}

fn strip(value: &mut Value) {
    match value {
        Value::Object(fields) => {
            fields.retain(|name, _| !is_content(name));
            fields.values_mut().for_each(strip);
        }
        Value::Array(items) => items.iter_mut().for_each(strip),
        _ => {}
    }
}
