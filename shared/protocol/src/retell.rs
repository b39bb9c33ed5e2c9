//! The names in what Retell sends.

use serde_json::Value;

use crate::{PlatformCall, json::text_field};

/// The `event` of a prompt request, and the field that holds its call.
pub const INBOUND: &str = "call_inbound";

/// The fields of a call that [`call`] reads.
pub const CALL_FIELDS: &[&str] = &[
    "call_id",
    "agent_id",
    "call_type",
    "direction",
    "from_number",
    "to_number",
];

/// The fields of an event that hold nothing that was said, beside [`CALL_FIELDS`].
pub(crate) const SAFE_FIELDS: &[&str] = &[
    "agent_name",
    "agent_version",
    "call_status",
    "disconnection_reason",
    "duration_ms",
    "start_timestamp",
    "end_timestamp",
];

/// Reads a call object, or a prompt request's `call_inbound`.
pub fn call(call: &Value) -> PlatformCall {
    let is_web = call["call_type"] == "web_call";
    let outbound = !is_web && call["direction"] == "outbound";
    let (customer, business) = if outbound {
        ("to_number", "from_number")
    } else {
        ("from_number", "to_number")
    };
    let number = |name| text_field(call, name).filter(|_| !is_web);
    PlatformCall {
        id: text_field(call, "call_id"),
        agent_id: text_field(call, "agent_id"),
        outbound,
        is_web,
        customer_number: number(customer),
        business_number: number(business),
    }
}
