//! The two requests that Orbitali makes during a call.
//!
//! These types hold phone numbers and arguments, so they do not implement `Debug`.

use serde_json::Value;

use crate::{Invalid, lenient::field};

/// The header that repeats `message.type`. It is not signed.
pub const EVENT_HEADER: &str = "x-orbitali-event-type";

/// Whether `digits` are what carriers put in place of a withheld number: ANONYMOUS, RESTRICTED, BLOCKED,
/// UNKNOWN or UNAVAILABLE, typed on a keypad.
pub fn is_withheld(digits: &str) -> bool {
    [
        "266696687",
        "7378742833",
        "2562533",
        "8656696",
        "86282452253",
    ]
    .contains(&digits.trim_start_matches('1'))
}

/// The tools that Orbitali runs itself. No other tool may have one of these names.
pub const OWN_TOOLS: &[&str] = &[
    "hang_up",
    "transfer_call",
    "search_knowledge",
    "handoff_to_agent",
];

/// Which of the two a request is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The prompt, before the call.
    AssistantRequest,
    /// A tool's result, during it.
    ToolCall,
}

impl Kind {
    /// As in `message.type`.
    pub fn name(self) -> &'static str {
        match self {
            Self::AssistantRequest => "agent:assistant-request",
            Self::ToolCall => "agent:tool-call",
        }
    }

    /// The kind of request that a parsed body holds.
    pub fn of(body: &Value) -> Result<Self, Invalid> {
        let named = |kind: &Self| body["message"]["type"] == kind.name();
        [Self::AssistantRequest, Self::ToolCall]
            .into_iter()
            .find(named)
            .ok_or(Invalid::Unsupported)
    }
}

/// `message.call`. A tool call carries no numbers, and neither does a browser call.
#[non_exhaustive]
pub struct Call {
    /// The same in all of one call's requests.
    pub id: String,
    /// The agent's id in Orbitali.
    pub agent_id: Option<String>,
    /// Such as `voice`.
    pub channel: Option<String>,
    /// Whether the business placed the call.
    pub outbound: bool,
    /// `fromNumber` on an inbound call, `toNumber` on an outbound one.
    pub customer_number: Option<String>,
    /// The other of the two numbers.
    pub business_number: Option<String>,
}

impl Call {
    /// Reads it from a whole body.
    pub fn of(body: &Value) -> Result<Self, Invalid> {
        let call = &body["message"]["call"];
        let outbound = call["direction"]
            .as_str()
            .is_some_and(|d| d.eq_ignore_ascii_case("outbound"));
        let from = field(call, &["fromNumber"]);
        let to = field(call, &["toNumber"]);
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

    /// The customer's number, if it came in international form and names someone. Reading any other
    /// form takes the business's country.
    pub fn international_customer_number(&self) -> Option<String> {
        let number = self.customer_number.as_deref()?.trim();
        let digits = number
            .strip_prefix('+')
            .filter(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()))?;
        let possible = (7..=15).contains(&digits.len()) && !digits.starts_with('0');
        (possible && !is_withheld(digits)).then(|| number.to_owned())
    }
}

/// `message.toolCall`.
#[non_exhaustive]
pub struct ToolCall {
    /// As the model wrote it.
    pub name: String,
    /// As the model wrote them: an object, a string of JSON, or null.
    pub arguments: Value,
}

impl ToolCall {
    /// Reads it from a whole body.
    pub fn of(body: &Value) -> Result<Self, Invalid> {
        let tool_call = &body["message"]["toolCall"];
        Ok(Self {
            name: field(tool_call, &["name"]).ok_or(Invalid::Missing("message.toolCall.name"))?,
            arguments: tool_call["arguments"].clone(),
        })
    }
}
