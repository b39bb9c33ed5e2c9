//! A made-up event of any type in the catalogue. They all concern the same caller.

use anyhow::{Result, anyhow};
use jiff::{SignedDuration, Timestamp, Unit};
use orbit_hooks_backend::random_id;
use orbit_hooks_handlers::did_you_mean;
use orbit_hooks_protocol::{
    Origin,
    catalogue::{self, Entry},
};
use serde_json::{Value, json};

const CUSTOMER: &str = "+15551230000";
const BUSINESS: &str = "+15557654321";

/// A new event of the type `name`, which may be an alias, dated now.
pub(crate) fn fresh(origin: Origin, name: &str) -> Result<Value> {
    let entry = catalogue::find(origin, name).ok_or_else(|| {
        let known = catalogue::ENTRIES
            .iter()
            .filter(|entry| entry.origin == origin);
        let hint = did_you_mean(name, known.map(|entry| entry.name));
        anyhow!(
            "{} has no event `{name}` (see `orbit-hooks events list`){hint}",
            origin.name()
        )
    })?;
    let now = Timestamp::now().round(Unit::Millisecond)?;
    let data = data(entry, now);
    // These have no id but their call's, so a second sample needs a call of its own.
    let call = format!("call_{}", random_id());
    let said = "Agent: How can I help?\nUser: Have you anything on Tuesday?";
    Ok(match origin {
        Origin::Retell => json!({ "event": name, "call": {
            "call_id": call, "call_type": "phone_call", "direction": "inbound", "from_number": CUSTOMER, "to_number": BUSINESS,
            "start_timestamp": now.as_millisecond(), "transcript": said,
        } }),
        Origin::Vapi => json!({ "message": {
            "type": name, "timestamp": now.as_millisecond(), "call": { "id": call, "type": "inboundPhoneCall" },
            "customer": { "number": CUSTOMER }, "phoneNumber": { "number": BUSINESS }, "artifact": { "transcript": said },
        } }),
        Origin::Edesy => json!({ "event": name, "timestamp": now, "data": data }),
        _ => {
            json!({ "id": format!("evt_{}", random_id()), "type": name, "created_at": now, "data": data })
        }
    })
}

fn data(entry: &Entry, now: Timestamp) -> Value {
    let (first, last) = entry.name.split_once('.').unwrap_or_default();
    let last = last.rsplit('.').next().unwrap_or_default();
    let later = |hours| now + SignedDuration::from_hours(hours);
    let call = if entry.origin == Origin::Edesy {
        "call_edesy_sample"
    } else {
        "call_orbit_sample"
    };
    let recording = "https://recordings.example.com/sample.mp3";
    let said = "Have you anything on Tuesday?";
    match (entry.payload, last) {
        ("Message", "received") => json!({
            "message_id": format!("msg_{}", random_id()), "channel": "sms", "from": CUSTOMER, "to": BUSINESS, "body": said,
        }),
        ("Message", _) => json!({
            "message_id": "msg_sample", "channel": "sms", "from": BUSINESS, "to": CUSTOMER,
            "status": if last == "created" { "queued" } else { last },
        }),
        ("Contact", "created") => {
            json!({ "contact_id": "con_sample", "first_name": "Sam", "last_name": "Example", "phone": CUSTOMER })
        }
        ("Contact", _) => json!({ "contact_id": "con_sample" }),
        ("Consent", "recertification_due") => {
            json!({ "contact_id": "con_sample", "channel": "sms", "phone_number": CUSTOMER, "age_days": 365 })
        }
        ("Consent", _) => json!({
            "channel": "sms", "phone": CUSTOMER, "timestamp": now,
            "keyword": if last == "opted_in" { "START" } else { "STOP" },
        }),
        ("ContactScore", _) => {
            json!({ "contact_id": "con_sample", "previous_label": "passive", "new_label": "engaged" })
        }
        ("Campaign", _) => json!({ "campaign_id": "camp_sample", "name": "Check-up reminders" }),
        ("Call", "ended") => json!({
            "call_id": call, "duration_seconds": 95, "end_reason": "user_hangup",
            "transcript": { "summary": "The caller booked a check-up.", "turns": [{ "role": "user", "content": said }] },
        }),
        ("Call", _) => {
            json!({ "call_id": call, "direction": "inbound", "from": CUSTOMER, "to": BUSINESS })
        }
        ("Transfer", _) if entry.origin == Origin::Edesy => {
            json!({ "call_id": call, "transfer_to": BUSINESS })
        }
        ("Transfer", _) => json!({ "call_id": call, "transferred_to": BUSINESS }),
        ("Dtmf", _) => json!({ "call_id": call, "digits": "2#" }),
        ("Recording", "ready" | "recording_ready") if entry.name.contains("recording") => {
            json!({ "call_id": call, "recording_id": "rec_sample", "recording_url": recording })
        }
        ("Recording", _) => json!({ "call_id": call, "timestamp": now }),
        ("Purge", _) => json!({
            "source": "call", "source_id": call, "download_url": recording, "purge_scheduled_at": later(24),
        }),
        ("Synthesis", "synthesized") => {
            json!({ "call_id": call, "synthesis": { "summary": "A booking." } })
        }
        ("Synthesis", _) => {
            json!({ "call_id": call, "summary": "A booking.", "sentiment": "positive" })
        }
        ("Conference", _) => json!({ "conference_id": "conf_sample", "timestamp": now }),
        ("Voicemail", "voicemail_detected") => json!({ "call_sid": call }),
        ("Voicemail", _) => {
            json!({ "voicemail_id": "vm_sample", "from": CUSTOMER, "transcript": said })
        }
        ("Agent", _) => json!({ "agent_id": "agt_sample", "name": "Reception", "type": "voice" }),
        ("Conversation", _) => {
            json!({ "conversation_id": "conv_sample", "agent_id": "agt_sample" })
        }
        ("ToolUse", _) => json!({
            "agent_id": "agt_sample", "conversation_id": "conv_sample", "tool_name": "opening_hours",
            "input": { "date": "Tuesday" }, "output": { "open": true },
        }),
        ("CalendarEvent", _) => {
            json!({ "event_id": "cal_sample", "title": "Check-up", "start_time": later(48), "end_time": later(49) })
        }
        ("Flow", _) => json!({ "flow_id": "flow_sample" }),
        ("Verification", _) => {
            json!({ "verification_id": "ver_sample", "channel": "sms", "to": CUSTOMER })
        }
        ("Number", _) => json!({ "number_id": "num_sample", "phone_number": BUSINESS }),
        ("Porting", "ported") => json!({ "porting_id": "port_sample", "numbers": [BUSINESS] }),
        ("Porting", _) => json!({ "porting_request_id": "port_sample", "numbers": [BUSINESS] }),
        ("Resource", _) if first.starts_with("webhook") => json!({ "endpoint_id": "wh_sample" }),
        ("Resource", _) => json!({ format!("{first}_id"): format!("{first}_sample") }),
        ("Billing", "low") => json!({ "remaining_cents": 420, "threshold_cents": 1000 }),
        ("Billing", "topped_up") => {
            json!({ "organization_id": "org_sample", "amount_cents": 2000 })
        }
        ("Billing", _) => json!({ "organization_id": "org_sample", "action": "change_plan" }),
        ("Failover", _) => {
            json!({ "channel": "sms", "failed_provider": "first", "active_provider": "second" })
        }
        ("Push", _) => json!({ "id": "push_sample", "device_token_id": "dt_sample", "at": now }),
        ("Proxy", _) => json!({ "session_id": "psess_sample", "proxy_number": BUSINESS }),
        ("WhatsappCall", _) => json!({ "waba_id": "1001", "meta_call_id": "wacid_sample" }),
        // Not the sample caller, so that trying a deletion spoils no other sample.
        ("DataRequest", _) => json!({ "waba_id": "1001", "user": "+15551230099", "details": {} }),
        ("TranscriptUpdate", _) => {
            json!({ "call_id": call, "turn": { "role": "user", "content": said }, "sequence_number": 1 })
        }
        ("FunctionCall", _) => json!({
            "call_id": call,
            "function": { "name": "opening_hours", "parameters": { "date": "Tuesday" }, "result": { "open": true } },
        }),
        ("CallError", _) => {
            json!({ "call_id": call, "error": { "code": "tts_error", "recovered": true } })
        }
        _ => json!({ "waba_id": "1001", "details": {} }),
    }
}

#[cfg(test)]
mod tests {
    use orbit_hooks_protocol::{Event, VoicePlatform, platform_event};

    use super::*;

    #[test]
    fn every_event_has_a_sample_of_its_own_family() {
        for entry in catalogue::ENTRIES
            .iter()
            .filter(|entry| !entry.origin.is_own())
        {
            let sample = fresh(entry.origin, entry.name).unwrap();
            let mut body = sample.to_string().into_bytes();
            if let Some(platform) = VoicePlatform::sending(entry.origin) {
                body = platform_event::wrap(platform, &body).unwrap().body;
            }
            let event = Event::parse(entry.origin, &body).unwrap();
            assert_eq!(event.name(), entry.name);
            assert_eq!(
                event.data().get("waba_id").is_some(),
                entry.name.starts_with("whatsapp."),
                "{}",
                entry.name
            );
            assert_eq!(
                crate::wire::source_of(sample.to_string().as_bytes())
                    .unwrap()
                    .name(),
                entry.origin.name()
            );
        }
    }
}
