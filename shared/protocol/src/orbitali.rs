//! The two requests that Orbitali makes during a call.
//!
//! These types hold phone numbers and arguments, so they do not implement `Debug`.

use serde_json::Value;

use crate::{Invalid, lenient::field};

/// The header that repeats `message.type`. It is not signed.
pub const EVENT_HEADER: &str = "x-orbitali-event-type";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    AssistantRequest,
    ToolCall,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::AssistantRequest => "agent:assistant-request",
            Self::ToolCall => "agent:tool-call",
        }
    }

    /// The kind of request that a parsed body holds.
    pub fn of(body: &Value) -> Result<Self, Invalid> {
        let named = |kind: &Self| body["message"]["type"] == kind.name();
        [Self::AssistantRequest, Self::ToolCall].into_iter().find(named).ok_or(Invalid::Unsupported)
    }
}

/// `message.call`. A tool call carries no numbers, and neither does a browser call.
#[non_exhaustive]
pub struct Call {
    pub id: String,
    pub agent_id: Option<String>,
    pub channel: Option<String>,
    pub outbound: bool,
    /// `fromNumber` on an inbound call, `toNumber` on an outbound one.
    pub customer_number: Option<String>,
    pub business_number: Option<String>,
}

impl Call {
    pub fn of(body: &Value) -> Result<Self, Invalid> {
        let call = &body["message"]["call"];
        let outbound = call["direction"].as_str().is_some_and(|d| d.eq_ignore_ascii_case("outbound"));
        let (from, to) = (field(call, &["fromNumber"]), field(call, &["toNumber"]));
        let (customer_number, business_number) = if outbound { (to, from) } else { (from, to) };
        Ok(Self {
            id: field(call, &["id"]).ok_or(Invalid::Missing("message.call.id"))?,
            agent_id: field(call, &["agentId"]),
            channel: field(call, &["channel"]),
            outbound,
            customer_number,
            business_number,
        })
    }
}

/// `message.toolCall`.
#[non_exhaustive]
pub struct ToolCall {
    pub name: String,
    /// As the model wrote them: an object, a string of JSON, or null.
    pub arguments: Value,
}

impl ToolCall {
    pub fn of(body: &Value) -> Result<Self, Invalid> {
        let tool_call = &body["message"]["toolCall"];
        Ok(Self {
            name: field(tool_call, &["name"]).ok_or(Invalid::Missing("message.toolCall.name"))?,
            arguments: tool_call["arguments"].clone(),
        })
    }
}
