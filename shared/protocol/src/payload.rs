//! Each event's `data` as a type. Events of one family share a type, across both generations of
//! Orbit's payloads and both of Edesy's.
//!
//! Every field is optional, because the vendors add and drop fields without notice. A name after
//! `|` is another spelling of the field. These types hold personal data, so `Debug` shows no field.

use jiff::Timestamp;
use serde_json::Value;

use crate::lenient::{Lenient, field};

/// A type that an event's `data` can be read as: one of this module's, or [`Value`] for any event.
pub trait EventData: Sized {
    /// Its name in the [catalogue](crate::catalogue::Entry::payload). `None` fits every event.
    const PAYLOAD: Option<&'static str>;

    /// Reads what it can, and leaves the rest empty.
    fn from_data(data: &Value) -> Self;
}

impl EventData for Value {
    const PAYLOAD: Option<&'static str> = None;

    fn from_data(data: &Value) -> Self {
        data.clone()
    }
}

macro_rules! shapes {
    ($($(#[$doc:meta])* $name:ident { $($field:ident $(| $alias:ident)*: $type:ty),* $(,)? })*) => {$(
        $(#[$doc])*
        #[derive(Clone)]
        #[non_exhaustive]
        pub struct $name { $(
            #[doc = concat!("The field `", stringify!($field), "`" $(, " or `", stringify!($alias), "`")*, ".")]
            pub $field: Option<$type>
        ),* }

        impl $name {
            pub(crate) fn of(data: &Value) -> Self {
                Self { $($field: field(data, &[
                    stringify!($field).trim_start_matches("r#") $(, stringify!($alias))*
                ])),* }
            }
        }

        impl Lenient for $name {
            fn read(value: &Value) -> Option<Self> {
                value.is_object().then(|| Self::of(value))
            }
        }

        impl std::fmt::Debug for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    )*};
}

macro_rules! payloads {
    ($($(#[$doc:meta])* $name:ident { $($fields:tt)* })*) => {
        shapes! { $($(#[$doc])* $name { $($fields)* })* }

        $(impl EventData for $name {
            const PAYLOAD: Option<&'static str> = Some(stringify!($name));

            fn from_data(data: &Value) -> Self {
                Self::of(data)
            }
        })*

        /// An event's data, by family.
        #[derive(Clone, Debug)]
        #[non_exhaustive]
        pub enum Payload {
            $($(#[$doc])* $name(Box<$name>),)*
            /// The type is not in the catalogue. Read [`crate::Event::data`].
            Unknown,
        }
    };
}

payloads! {
    /// `message.*`. `to` may be masked, as in `+1415555****`.
    Message {
        message_id: String, channel: String, from: String, to: String, body: String, status: String,
        segments: i64, external_id | provider_id: String, number_id: String, error_code: String,
        error_message: String, metadata: Value, timestamp | delivered_at | created_at: Timestamp,
    }
    /// `contact.created`, `updated`, `deleted` and `merged`. Newer events carry only the id.
    Contact {
        contact_id: String, first_name: String, last_name: String, phone | phone_number: String,
        email: String, tags: Vec<String>, changes: Value, timestamp | updated_at | deleted_at: Timestamp,
    }
    /// `contact.opted_in`, `opted_out` and `recertification_due`.
    Consent {
        contact_id: String, consent_id: String, channel: String, phone | phone_number: String,
        email: String, keyword: String, granted_at: Timestamp, age_days: i64, timestamp: Timestamp,
    }
    /// `contact.segment_changed`.
    ContactScore {
        contact_id: String, previous_label: String, new_label: String, churn_risk: f64,
        intent_score: f64, propensity_score: f64, ltv_estimate_cents: i64, signals: Vec<String>,
        computed_at: Timestamp,
    }
    /// `campaign.*`.
    Campaign {
        campaign_id: String, name: String, channel: String, status: String, total_recipients: i64,
        step_index: i64, sent | sent_before_failure: i64, delivered: i64, failed: i64, remaining: i64,
        error: String, summary: Value, timestamp | started_at | completed_at | failed_at: Timestamp,
    }
    /// A call's progress, from either vendor.
    Call {
        call_id | call_sid: String, agent_id: String, workspace_id: String, provider: String,
        provider_call_sid: String, stream_sid: String, direction: String, from | caller_number: String,
        to | called_number: String, status: String, duration_seconds | call_duration: f64,
        end_reason | hangup_reason: String, disposition: String, sip_response_code: i64,
        sip_reason: String, error_code: String, error_message: String, recording_url: String,
        transcript: Transcript, metadata: Value, timestamp | answered_at | ended_at: Timestamp,
    }
    /// `call.transferred`.
    Transfer {
        call_id | call_sid: String, transferred_to | transfer_to: String, transfer_type: String,
        reason: String, context: String,
    }
    /// `call.dtmf_sent` and `dtmf.received`.
    Dtmf {
        call_id | call_sid: String, digits: String, duration_ms: i64, gap_ms: i64, aggregated: bool,
        timestamp: Timestamp,
    }
    /// `recording.*`, `call.recording.*`, `call.transcription.ready`, and Edesy's `call.recording_ready`.
    Recording {
        call_id | call_sid: String, conference_id: String, recording_id: String, recording: bool,
        dual_channel: bool, duration_seconds | call_duration: f64, format: String,
        size_bytes | file_size_bytes: i64,
        recording_url: String, transcription_url: String, transcript_length: i64,
        url_expires_at: Timestamp, reason: String, details: String, timestamp | started_at: Timestamp,
    }
    /// `recording.retention_deleted`.
    Purge {
        source: String, source_id: String, channel: String, created_at: Timestamp, gcs_uri: String,
        download_url: String, download_url_expires_at: Timestamp, purge_scheduled_at: Timestamp,
        retention_policy: Value, timestamp: Timestamp,
    }
    /// `call.synthesis.ready`, `call.synthesized`, and Edesy's `call.analyzed`.
    Synthesis {
        call_id | call_sid: String, direction: String, from: String, to: String,
        duration_seconds | call_duration: f64,
        ended_at: Timestamp, summary: String, action_items: Vec<String>, sentiment: String,
        topics: Vec<String>, synthesis: Value, timestamp | synthesised_at: Timestamp,
    }
    /// `conference.*`.
    Conference {
        conference_id: String, name: String, max_participants: i64, record: bool,
        created_by_user_id: String, participant_id: String, participant_count: i64, call_id: String,
        phone_number: String, muted: bool, duration_seconds: f64, reason | ended_reason: String,
        recording_url: String, timestamp | joined_at: Timestamp,
    }
    /// `voicemail.*`, and Edesy's `call.voicemail_detected`.
    Voicemail {
        voicemail_id: String, call_id | call_sid: String, from: String, transcript: String,
        timestamp: Timestamp,
    }
    /// `agent.created`, `updated`, `deleted` and `deployed`.
    Agent { agent_id: String, name: String, r#type: String }
    /// `conversation.created`, and an agent's conversations, hand-offs and errors.
    Conversation {
        conversation_id: String, agent_id | source_agent_id: String, target_agent_id: String,
        handoff_id: String, campaign_id: String, contact_id: String, recipient: String, source: String,
        channel: String, model: String, reason: String, summary: String, priority: String,
        status | end_status | resolution: String, message_count: i64, duration_seconds: f64,
        error_code: String, error_message: String, timestamp | started_at | ended_at: Timestamp,
    }
    /// `agent.tool_called`.
    ToolUse {
        agent_id: String, conversation_id: String, tool_name: String, input: Value, output: Value,
        latency_ms: i64,
    }
    /// `agent.calendar_event.created`.
    CalendarEvent {
        event_id: String, title: String, description: String, start_time: Timestamp,
        end_time: Timestamp, attendee_email: String, conversation_id: String,
    }
    /// `flow.*`.
    Flow {
        flow_id: String, execution_id: String, trigger: String, status: String, node_count: i64,
        step_count | nodes_executed: i64, duration_ms: i64, error: String,
        timestamp | started_at | completed_at: Timestamp,
    }
    /// `verification.*`.
    Verification {
        verification_id: String, channel: String, to: String, reason: String, attempts: i64,
        sim_swap_warning: bool, last_swap_date: String, approved_at: Timestamp,
    }
    /// `number.purchased` and `number.released`.
    Number {
        number_id: String, phone_number | number: String, country: String, r#type: String,
        capabilities: Vec<String>, reclaimed: bool, released_at: Timestamp,
    }
    /// `number.ported` and `porting.request.cancelled`.
    Porting {
        porting_id | porting_request_id: String, numbers: Vec<String>, carrier: String,
        provider: String, status | cancelled_from_status: String,
    }
    /// `list.*`, `segment.*` and `webhook_endpoint.*`, which carry only an id, and `webhook.test`.
    Resource { id | list_id | segment_id | endpoint_id: String }
    /// `balance.*` and `subscription.updated`.
    Billing {
        organization_id: String, remaining_cents | current_balance: i64, remaining_usd: String,
        threshold_cents | threshold: i64, triggered_by: String, auto_reload_enabled: bool,
        amount_cents: i64, credits: f64, currency: String, action: String, timestamp: Timestamp,
    }
    /// `channel.failover`.
    Failover {
        channel: String, failed_provider: String, active_provider: String, error_message: String,
        message_id: String, attempt_index: i64, timestamp: Timestamp,
    }
    /// `push.*`.
    Push { id: String, device_token_id: String, at: Timestamp }
    /// `proxy.*`.
    Proxy {
        session_id: String, proxy_number: String, participant_a: String, participant_b: String,
        from_participant: String, to_participant: String, channel: String, expires_at: Timestamp,
        closed_at: Timestamp,
    }
    /// `whatsapp.call.*`.
    WhatsappCall {
        waba_id: String, phone_number_id: String, meta_call_id: String, wa_call_log_id: String,
        contact_id: String, direction: String, from: String, to: String, phase: String,
        meta_event: String, meta_status: String, duration_seconds: f64,
        biz_opaque_callback_data: String, source: String, ttl_seconds: i64,
    }
    /// `whatsapp.data.*`: a person asks for their data, or for its deletion.
    DataRequest { waba_id: String, user: String, details: Value }
    /// Every other `whatsapp.*` event. `details` is Meta's own payload.
    Whatsapp { waba_id: String, template_id: String, template_name: String, language: String, details: Value }
    /// Edesy's `transcript.updated`.
    TranscriptUpdate { call_id | call_sid: String, turn: Turn, sequence_number: i64 }
    /// Edesy's `function.called`.
    FunctionCall { call_id | call_sid: String, function: Function }
    /// Edesy's `error.occurred`.
    CallError { call_id | call_sid: String, error: Fault }
    /// Any of Retell's events.
    RetellCall {
        call_id: String, agent_id: String, direction: String, from_number: String, to_number: String,
        duration_ms: i64, disconnection_reason: String, transcript: String, recording_url: String,
        call_analysis: Value, metadata: Value, start_timestamp: Timestamp, end_timestamp: Timestamp,
    }
    /// Any of Vapi's events.
    VapiMessage {
        call: Value, customer: Value, phone_number | phoneNumber: Value, status: String,
        ended_reason | endedReason: String, artifact: Value, analysis: Value,
        started_at | startedAt: Timestamp, ended_at | endedAt: Timestamp,
    }
    /// `booking.*`.
    Booking {
        agent: String, confirmation: String, name: String, phone: String, date: String, time: String,
        start: Timestamp, end: Timestamp, previous_start: Timestamp, staff: String, service: String,
        by: String, party_size: i64, fields: Value, until: String, arrival_window: String,
    }
    /// A message for the front desk. Its `channel` is `call` or `text`.
    DeskMessage {
        agent: String, id: String, message: String, name: String, phone: String, urgent: bool,
        channel: String, confirmation: String,
    }
    /// A text with which the front desk answers the message `reply_to`. It is in line, and may yet fail.
    DeskReply { agent: String, id: String, reply_to: String, phone: String, text: String }
    /// A calendar that disagrees with a booking. The booking stands.
    CalendarConflict {
        agent: String, calendar: String, kind: String, confirmation: String, start: Timestamp, description: String,
    }
}

shapes! {
    /// A whole call in words.
    Transcript { summary: String, turns: Vec<Turn> }
    /// One thing that the caller or the agent said.
    Turn { role: String, content: String, timestamp: Timestamp, is_final: bool, confidence: f64 }
    /// A tool call, with what it returned.
    Function { name: String, parameters: Value, result: Value, duration_ms: i64 }
    /// Something that went wrong during a call.
    Fault { code: String, message: String, severity: String, recovered: bool }
}
