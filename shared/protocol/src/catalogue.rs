//! Every event name that the vendors document, and this system's own.

use serde_json::Value;

use crate::{Origin, Payload, payload};

/// One kind of event.
#[derive(Debug)]
#[non_exhaustive]
pub struct Entry {
    /// Who sends it.
    pub origin: Origin,
    /// Its current name.
    pub name: &'static str,
    /// Earlier or deprecated names for the same event.
    pub aliases: &'static [&'static str],
    /// The name of its type in [`payload`].
    pub payload: &'static str,
    pub(crate) read: fn(&Value) -> Payload,
}

impl Entry {
    /// Its name, then its aliases.
    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        [self.name].into_iter().chain(self.aliases.iter().copied())
    }

    /// Whether `pattern` [`matches()`] its name or one of its aliases.
    pub fn is_named_by(&self, pattern: &str) -> bool {
        self.names().any(|name| matches(pattern, name))
    }

    /// Its names on Orbit's current pages. The live API may refuse any other in a subscription.
    pub fn offered_names(&self) -> impl Iterator<Item = &'static str> {
        self.names().filter(|name| match *name {
            "agent.error" | "agent.tool_called" | "campaign.failed" | "webhook.test" => false,
            "credits.purchased" | "recording.completed" => true,
            name => name == self.name,
        })
    }
}

/// Orbit's events that tie an id to a person or to a business, each with the events that need that tie.
pub const ORBIT_LINKS: &[(&str, &[&str])] = &[
    ("call.initiated", CALL_EVENTS),
    ("call.answered", CALL_EVENTS),
    ("call.completed", CALL_EVENTS),
    ("call.failed", CALL_EVENTS),
    ("recording.started", &["recording.*", "call.recording.*"]),
    (
        "voicemail.received",
        &["voicemail.*", "recording.retention_deleted"],
    ),
    ("conference.participant_joined", CONFERENCE_EVENTS),
    ("conference.ended", CONFERENCE_EVENTS),
    ("conversation.created", CONVERSATION_EVENTS),
    ("agent.conversation.started", CONVERSATION_EVENTS),
    ("contact.created", CONVERSATION_EVENTS),
    ("contact.updated", CONVERSATION_EVENTS),
];
const CALL_EVENTS: &[&str] = &["call.*", "recording.*", "voicemail.*", "conference.*"];
const CONFERENCE_EVENTS: &[&str] = &["conference.*", "recording.*"];
const CONVERSATION_EVENTS: &[&str] = &[
    "agent.conversation*",
    "agent.handoff*",
    "agent.calendar_event.*",
    "agent.tool_called",
    "agent.error",
];

/// The events of [`ORBIT_LINKS`] that a subscription to `subscribed` needs and lacks, in order.
pub fn missing_links(subscribed: &[String]) -> Vec<&'static str> {
    let is_subscribed = |entry: &&Entry| {
        entry.origin == Origin::Orbit && subscribed.iter().any(|pattern| entry.is_named_by(pattern))
    };
    let mut entries: Vec<_> = ENTRIES.iter().filter(is_subscribed).collect();
    let already = entries.len();
    // An event that is added can need a link of its own.
    while let Some(link) = ORBIT_LINKS.iter().find_map(|(name, needed_by)| {
        let link = find(Origin::Orbit, name)?;
        let is_needed = entries
            .iter()
            .any(|entry| needed_by.iter().any(|pattern| entry.is_named_by(pattern)));
        (is_needed && entries.iter().all(|entry| entry.name != link.name)).then_some(link)
    }) {
        entries.push(link);
    }
    let mut missing: Vec<_> = entries[already..].iter().map(|entry| entry.name).collect();
    missing.sort_unstable();
    missing
}

/// The entry that has `name` as its name or as an alias.
pub fn find(origin: Origin, name: &str) -> Option<&'static Entry> {
    let named = |entry: &&Entry| entry.names().any(|other| other == name);
    ENTRIES
        .iter()
        .filter(|entry| entry.origin == origin)
        .find(named)
}

/// Whether `pattern` is `name`. A `*` at its end stands for any ending.
pub fn matches(pattern: &str, name: &str) -> bool {
    pattern
        .strip_suffix('*')
        .map_or(pattern == name, |prefix| name.starts_with(prefix))
}

macro_rules! entries {
    ($($origin:ident $name:literal $(| $alias:literal)* => $payload:ident,)*) => {
        /// The whole catalogue, by origin and name.
        pub static ENTRIES: &[Entry] = &[$(Entry {
            origin: Origin::$origin,
            name: $name,
            aliases: &[$($alias),*],
            payload: stringify!($payload),
            read: |data| Payload::$payload(Box::new(payload::$payload::of(data))),
        }),*];
    };
}

entries! {
    Orbit "agent.calendar_event.created" => CalendarEvent,
    Orbit "agent.conversation.ended" | "agent.conversation_ended" => Conversation,
    Orbit "agent.conversation.started" | "agent.conversation_started" => Conversation,
    Orbit "agent.created" => Agent,
    Orbit "agent.deleted" => Agent,
    Orbit "agent.deployed" => Agent,
    Orbit "agent.error" => Conversation,
    Orbit "agent.handoff.requested" | "agent.handoff_requested" => Conversation,
    Orbit "agent.handoff_occurred" => Conversation,
    Orbit "agent.tool_called" => ToolUse,
    Orbit "agent.updated" => Agent,
    Orbit "balance.low" | "account.balance_low" => Billing,
    Orbit "balance.topped_up" | "credits.purchased" => Billing,
    Orbit "call.answered" => Call,
    Orbit "call.completed" => Call,
    Orbit "call.dtmf_sent" => Dtmf,
    Orbit "call.failed" => Call,
    Orbit "call.initiated" => Call,
    Orbit "call.recording.paused" => Recording,
    Orbit "call.recording.ready" | "call.recording_ready" | "recording.completed" => Recording,
    Orbit "call.recording.resumed" => Recording,
    Orbit "call.ringing" => Call,
    Orbit "call.synthesis.ready" => Synthesis,
    Orbit "call.synthesized" => Synthesis,
    Orbit "call.transcription.ready" => Recording,
    Orbit "call.transferred" => Transfer,
    Orbit "campaign.completed" => Campaign,
    Orbit "campaign.created" => Campaign,
    Orbit "campaign.deleted" => Campaign,
    Orbit "campaign.drip.completed" => Campaign,
    Orbit "campaign.drip_step.completed" => Campaign,
    Orbit "campaign.failed" => Campaign,
    Orbit "campaign.paused" => Campaign,
    Orbit "campaign.resumed" => Campaign,
    Orbit "campaign.started" => Campaign,
    Orbit "campaign.updated" => Campaign,
    Orbit "channel.failover" => Failover,
    Orbit "conference.created" => Conference,
    Orbit "conference.ended" => Conference,
    Orbit "conference.participant_joined" => Conference,
    Orbit "conference.participant_left" => Conference,
    Orbit "contact.created" => Contact,
    Orbit "contact.deleted" => Contact,
    Orbit "contact.merged" => Contact,
    Orbit "contact.opted_in" => Consent,
    Orbit "contact.opted_out" => Consent,
    Orbit "contact.recertification_due" => Consent,
    Orbit "contact.segment_changed" => ContactScore,
    Orbit "contact.updated" => Contact,
    Orbit "conversation.created" => Conversation,
    Orbit "flow.created" => Flow,
    Orbit "flow.deleted" => Flow,
    Orbit "flow.executed" => Flow,
    Orbit "flow.execution.completed" | "flow.execution_completed" => Flow,
    Orbit "flow.execution.failed" => Flow,
    Orbit "flow.execution.started" | "flow.execution_started" => Flow,
    Orbit "flow.published" => Flow,
    Orbit "flow.updated" => Flow,
    Orbit "list.created" => Resource,
    Orbit "list.deleted" => Resource,
    Orbit "message.created" => Message,
    Orbit "message.delivered" => Message,
    Orbit "message.failed" => Message,
    Orbit "message.read" => Message,
    Orbit "message.received" => Message,
    Orbit "message.sent" => Message,
    Orbit "number.ported" => Porting,
    Orbit "number.purchased" => Number,
    Orbit "number.released" => Number,
    Orbit "porting.request.cancelled" => Porting,
    Orbit "proxy.message.forwarded" => Proxy,
    Orbit "proxy.session.closed" => Proxy,
    Orbit "proxy.session.created" => Proxy,
    Orbit "push.delivered" => Push,
    Orbit "push.opened" => Push,
    Orbit "recording.failed" => Recording,
    Orbit "recording.retention_deleted" => Purge,
    Orbit "recording.started" => Recording,
    Orbit "segment.created" => Resource,
    Orbit "segment.deleted" => Resource,
    Orbit "subscription.updated" => Billing,
    Orbit "verification.approved" | "verify.approved" => Verification,
    Orbit "verification.failed" | "verify.failed" => Verification,
    Orbit "verification.sent" => Verification,
    Orbit "voicemail.received" => Voicemail,
    Orbit "voicemail.transcript_updated" => Voicemail,
    Orbit "webhook.test" => Resource,
    Orbit "webhook_endpoint.created" => Resource,
    Orbit "webhook_endpoint.deleted" => Resource,
    Orbit "webhook_endpoint.updated" => Resource,
    Orbit "whatsapp.account.alert" => Whatsapp,
    Orbit "whatsapp.account.banned" => Whatsapp,
    Orbit "whatsapp.account.restricted" => Whatsapp,
    Orbit "whatsapp.account.review_update" => Whatsapp,
    Orbit "whatsapp.account.settings_update" => Whatsapp,
    Orbit "whatsapp.account.update" => Whatsapp,
    Orbit "whatsapp.automatic_events" => Whatsapp,
    Orbit "whatsapp.business.status_update" => Whatsapp,
    Orbit "whatsapp.call.accepted" => WhatsappCall,
    Orbit "whatsapp.call.connected" => WhatsappCall,
    Orbit "whatsapp.call.permission_granted" => WhatsappCall,
    Orbit "whatsapp.call.permission_revoked" => WhatsappCall,
    Orbit "whatsapp.call.received" => WhatsappCall,
    Orbit "whatsapp.call.terminated" => WhatsappCall,
    Orbit "whatsapp.capability.update" => Whatsapp,
    Orbit "whatsapp.data.delete_request" => DataRequest,
    Orbit "whatsapp.data.export_request" => DataRequest,
    Orbit "whatsapp.flow.status_change" => Whatsapp,
    Orbit "whatsapp.group.lifecycle_update" => Whatsapp,
    Orbit "whatsapp.group.participants_update" => Whatsapp,
    Orbit "whatsapp.group.settings_update" => Whatsapp,
    Orbit "whatsapp.group.status_update" => Whatsapp,
    Orbit "whatsapp.history" => Whatsapp,
    Orbit "whatsapp.partner_solutions" => Whatsapp,
    Orbit "whatsapp.payment_configuration_update" => Whatsapp,
    Orbit "whatsapp.phone.name_update" => Whatsapp,
    Orbit "whatsapp.phone.quality_update" => Whatsapp,
    Orbit "whatsapp.quality.changed" => Whatsapp,
    Orbit "whatsapp.security.alert" => Whatsapp,
    Orbit "whatsapp.smb.app_state_sync" => Whatsapp,
    Orbit "whatsapp.smb.message_echoes" => Whatsapp,
    Orbit "whatsapp.template.approved" => Whatsapp,
    Orbit "whatsapp.template.rejected" => Whatsapp,
    Orbit "whatsapp.tracking_events" => Whatsapp,
    Orbit "whatsapp.user.preferences" => Whatsapp,
    Edesy "call.analyzed" => Synthesis,
    Edesy "call.ended" => Call,
    Edesy "call.failed" => Call,
    Edesy "call.recording_ready" => Recording,
    Edesy "call.started" => Call,
    Edesy "call.transferred" => Transfer,
    Edesy "call.voicemail_detected" => Voicemail,
    Edesy "dtmf.received" => Dtmf,
    Edesy "error.occurred" => CallError,
    Edesy "function.called" => FunctionCall,
    Edesy "transcript.updated" => TranscriptUpdate,
    Retell "call_analyzed" => RetellCall,
    Retell "call_ended" => RetellCall,
    Retell "call_started" => RetellCall,
    Retell "transcript_updated" => RetellCall,
    Retell "transfer_bridged" => RetellCall,
    Retell "transfer_cancelled" => RetellCall,
    Retell "transfer_ended" => RetellCall,
    Retell "transfer_started" => RetellCall,
    Vapi "conversation-update" => VapiMessage,
    Vapi "end-of-call-report" => VapiMessage,
    Vapi "hang" => VapiMessage,
    Vapi "speech-update" => VapiMessage,
    Vapi "status-update" => VapiMessage,
    Vapi "transcript" => VapiMessage,
    Vapi "transfer-update" => VapiMessage,
    Bookings "booking.arrived" => Booking,
    Bookings "booking.cancelled" => Booking,
    Bookings "booking.confirmed" => Booking,
    Bookings "booking.created" => Booking,
    Bookings "booking.no_show" => Booking,
    Bookings "booking.rescheduled" => Booking,
    Bookings "booking.unconfirmed" => Booking,
    Bookings "booking.unmarked" => Booking,
    Desk "calendar.conflict" => CalendarConflict,
    Desk "desk.message" => DeskMessage,
    Desk "desk.reply" => DeskReply,
}
