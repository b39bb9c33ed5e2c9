//! Puts one of Retell's or Vapi's events into the envelope that [`Event`](crate::Event) reads.
//!
//! Its `data` is Retell's `call` or Vapi's `message`.

use jiff::Timestamp;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::{
    Invalid, PlatformCall, VoicePlatform, json,
    lenient::field,
    retell,
    shorten::{is_at, keep_what_fits, remove_everywhere, retain_fields},
    vapi,
};

/// In base64 this still fits the queue's 1 MiB, and the bus takes as much.
pub const MAX_DATA_BYTES: usize = 700 * 1024;
/// Of a type, an id or any other field that is known to be safe.
const MAX_SHORT_BYTES: usize = 256;

/// Vapi repeats its settings in each event, and our own secret is among them.
const CREDENTIALS: &[&str] = &[
    "server",
    "serverUrlSecret",
    "headers",
    "credentials",
    "twilioAuthToken",
    "twilioApiSecret",
    "monitor",
    "access_token",
];
const WORD_TIMINGS: &[&str] = &["words", "wordLevelConfidence"];

/// An event that is ready for the queue.
pub struct Wrapped {
    /// The envelope, as JSON.
    pub body: Vec<u8>,
    /// Some of it was left out, because it was too large.
    pub is_truncated: bool,
}

/// The call that an event's `data` is about.
pub fn call(platform: VoicePlatform, data: &Value) -> PlatformCall {
    match platform {
        VoicePlatform::Vapi => vapi::call(data),
        _ => retell::call(data),
    }
}

fn is_safe(platform: VoicePlatform, path: &[String], value: &Value) -> bool {
    let lists = match platform {
        VoicePlatform::Vapi => [vapi::CALL_FIELDS, vapi::SAFE_FIELDS],
        _ => [retell::CALL_FIELDS, retell::SAFE_FIELDS],
    };
    let is_short = !value.is_array()
        && value
            .as_str()
            .is_none_or(|text| text.len() <= MAX_SHORT_BYTES);
    is_short && lists.into_iter().flatten().any(|safe| is_at(path, safe))
}

/// `data` with only the fields that are known to hold nothing that was said.
pub fn only_safe_fields(platform: VoicePlatform, data: &Value) -> Value {
    let mut data = data.clone();
    retain_fields(&mut data, &mut Vec::new(), &mut |path, value| {
        is_safe(platform, path, value)
    });
    data
}

fn name_and_data(platform: VoicePlatform, mut body: Value) -> Result<(String, Value), Invalid> {
    let short = |name: Option<String>| name.filter(|name| name.len() <= MAX_SHORT_BYTES);
    if platform == VoicePlatform::Vapi {
        let name = short(json::text_field(&body["message"], "type"))
            .ok_or(Invalid::Missing("message.type"))?;
        if vapi::is_request(&name) {
            return Err(Invalid::Unsupported);
        }
        return Ok((name, body["message"].take()));
    }
    let name = short(json::text_field(&body, "event")).ok_or(Invalid::Missing("event"))?;
    if name.ends_with("_inbound") {
        return Err(Invalid::Unsupported);
    }
    let mut data = match body["call"].take() {
        Value::Object(call) => call,
        _ => Default::default(),
    };
    // Such as a transfer's destination.
    let beside = body.as_object().into_iter().flatten();
    for (name, value) in beside.filter(|(name, _)| !["event", "call"].contains(&name.as_str())) {
        data.entry(name).or_insert_with(|| value.clone());
    }
    Ok((name, data.into()))
}

/// Neither platform gives an event an id, and a repeat need not have the same bytes.
fn event_id(name: &str, call_id: Option<String>, data: &Value, body: &[u8]) -> String {
    let call_id = call_id.filter(|id| id.len() <= MAX_SHORT_BYTES);
    let status = data["status"]
        .as_str()
        .filter(|it| it.len() <= MAX_SHORT_BYTES);
    match (name, call_id, status) {
        ("call_started" | "call_ended" | "call_analyzed" | "end-of-call-report", Some(call), _) => {
            format!("{name}:{call}")
        }
        ("status-update", Some(call), Some(status)) => format!("{name}:{status}:{call}"),
        _ => hex::encode(Sha256::digest(body)),
    }
}

/// Returns whether anything had to go.
fn shorten(platform: VoicePlatform, data: &mut Value) -> bool {
    let fits = |data: &Value| data.to_string().len() <= MAX_DATA_BYTES;
    if fits(data) {
        return false;
    }
    remove_everywhere(data, WORD_TIMINGS);
    if !fits(data) {
        let transcript = if data["artifact"]["transcript"].is_string() {
            "artifact.transcript"
        } else {
            "transcript"
        };
        keep_what_fits(data, MAX_DATA_BYTES, |path, value| {
            if is_safe(platform, path, value) {
                0
            } else if is_at(path, transcript) {
                1
            } else {
                2
            }
        });
    }
    true
}

/// Reads a body as the platform sent it. A request that waits for an answer is refused.
pub fn wrap(platform: VoicePlatform, body: &[u8]) -> Result<Wrapped, Invalid> {
    let (name, mut data) = name_and_data(platform, json::parse(body)?)?;
    remove_everywhere(&mut data, CREDENTIALS);
    let id = event_id(&name, call(platform, &data).id, &data, body);
    let times = [
        "timestamp",
        "endedAt",
        "event_timestamp",
        "end_timestamp",
        "start_timestamp",
    ];
    let created_at: Option<Timestamp> = field(&data, &times);
    let is_truncated = shorten(platform, &mut data);
    let mut envelope =
        json!({ "id": id, "type": name, "created_at": created_at, "truncated": is_truncated });
    envelope["data"] = data;
    Ok(Wrapped {
        body: envelope.to_string().into(),
        is_truncated,
    })
}
