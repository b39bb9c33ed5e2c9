//! The names in what Vapi sends.

use serde_json::Value;

use crate::{PlatformCall, json::text_field};

/// The `message.type` of a prompt request.
pub const ASSISTANT_REQUEST: &str = "assistant-request";
/// The `message.type` of a batch of tool calls.
pub const TOOL_CALLS: &str = "tool-calls";

/// The fields of a message that [`call`] reads.
pub const CALL_FIELDS: &[&str] = &[
    "call.id",
    "call.type",
    "call.assistantId",
    "call.customer.number",
    "assistant.id",
    "customer.number",
    "phoneNumber.number",
];

/// The fields of an event that hold nothing that was said, beside [`CALL_FIELDS`].
pub(crate) const SAFE_FIELDS: &[&str] = &[
    "type",
    "timestamp",
    "status",
    "endedReason",
    "startedAt",
    "endedAt",
    "durationSeconds",
    "cost",
    "call.phoneNumberId",
    "phoneNumber.id",
];

/// Whether Vapi waits for an answer to a message of this type, so that it is no event.
pub fn is_request(kind: &str) -> bool {
    kind.ends_with("-request")
        || kind.ends_with(".request")
        || [TOOL_CALLS, "function-call"].contains(&kind)
}

/// Reads the call from any `message`.
pub fn call(message: &Value) -> PlatformCall {
    let call = &message["call"];
    let is_web = call["type"] == "webCall" || call["type"] == "vapi.websocketCall";
    let number = |of: &Value| text_field(of, "number").filter(|_| !is_web);
    PlatformCall {
        id: text_field(call, "id"),
        agent_id: text_field(call, "assistantId")
            .or_else(|| text_field(&message["assistant"], "id")),
        outbound: call["type"] == "outboundPhoneCall",
        is_web,
        customer_number: number(&message["customer"]).or_else(|| number(&call["customer"])),
        business_number: number(&message["phoneNumber"]),
    }
}
