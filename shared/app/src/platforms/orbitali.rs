//! Orbitali: one URL for both kinds of request, and one tool call in each.

use orbit_hooks_protocol::{
    Invalid, VoicePlatform, json,
    orbitali::{EVENT_HEADER, Kind},
};
use orbit_hooks_verify::Verified;
use serde::Serialize;
use serde_json::Value;

use super::platform::{
    Asked, Envelope, Platform, PromptAnswer, Route, ToolAnswer, ToolCall, Wanted,
};
use crate::{calls::CallInfo, tools::ToolSpec};

/// Added to the tool deadline in a definition, for a cold start and the network.
const TIMEOUT_MARGIN_MS: u32 = 2000;

pub(crate) struct Orbitali;

impl Platform for Orbitali {
    fn seems_to_call_tools(&self, envelope: &Envelope<'_>) -> bool {
        envelope.route == Route::ToolCall || header_names(envelope, Kind::ToolCall) == Some(true)
    }

    fn read(&self, body: &Verified<'_>, envelope: &Envelope<'_>) -> Result<Asked, Invalid> {
        let body = json::parse(body.body())?;
        let kind = Kind::of(&body)?;
        let own_route = match kind {
            Kind::AssistantRequest => Route::AssistantRequest,
            Kind::ToolCall => Route::ToolCall,
        };
        let is_taken = envelope.route == Route::Agent || envelope.route == own_route;
        if !is_taken || header_names(envelope, kind) == Some(false) {
            return Err(Invalid::Unsupported);
        }
        Ok(Asked {
            event_type: kind.name(),
            call: read_call(&body["message"]["call"])?,
            wanted: match kind {
                Kind::AssistantRequest => Wanted::Prompt,
                Kind::ToolCall => {
                    Wanted::Tools(vec![read_tool_call(&body["message"]["toolCall"])?])
                }
            },
        })
    }

    fn write_prompt(&self, answer: &PromptAnswer) -> Result<String, Invalid> {
        Ok(serde_json::to_string(&answer.prompt).expect("strings serialise"))
    }

    fn write_tool_answers(&self, answers: &[ToolAnswer]) -> String {
        answers
            .first()
            .map(|answer| answer.value.to_string())
            .unwrap_or_default()
    }
}

/// `None` where the request lacks the header that repeats its kind.
fn header_names(envelope: &Envelope<'_>, kind: Kind) -> Option<bool> {
    let header = envelope.headers.get(EVENT_HEADER)?.as_bytes().trim_ascii();
    Some(header.eq_ignore_ascii_case(kind.name().as_bytes()))
}

fn read_call(call: &Value) -> Result<CallInfo, Invalid> {
    let direction = call["direction"].as_str().unwrap_or_default();
    let outbound = direction.eq_ignore_ascii_case("outbound");
    let (customer, business) = if outbound {
        ("toNumber", "fromNumber")
    } else {
        ("fromNumber", "toNumber")
    };
    let id = json::text_field(call, "id").ok_or(Invalid::Missing("message.call.id"))?;
    Ok(CallInfo {
        id: VoicePlatform::Orbitali.call_id(&id),
        agent_id: json::text_field(call, "agentId"),
        channel: json::text_field(call, "channel"),
        outbound,
        customer_number: json::text_field(call, customer),
        business_number: json::text_field(call, business),
        ..CallInfo::default()
    })
}

fn read_tool_call(tool_call: &Value) -> Result<ToolCall, Invalid> {
    Ok(ToolCall {
        id: None,
        name: json::text_field(tool_call, "name")
            .ok_or(Invalid::Missing("message.toolCall.name"))?,
        arguments: tool_call["arguments"].clone(),
    })
}

/// A tool as Orbitali's API and dashboard take it.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct ToolDefinition {
    /// As the model calls it.
    pub name: String,
    /// What the model reads to decide when to call it.
    pub description: String,
    /// The JSON Schema of its arguments.
    pub parameter_schema: Value,
    /// Longer than this system's deadline, so that the model hears its answer and not a timeout.
    pub timeout_ms: u32,
    /// What Orbitali tells the model when the request fails.
    pub on_error: &'static str,
    /// Whether the model is offered it.
    pub enabled: bool,
}

impl ToolSpec {
    /// Its definition in Orbitali, for a system that answers within `deadline_ms`.
    pub fn definition(&self, deadline_ms: u32) -> ToolDefinition {
        ToolDefinition {
            name: self.name.clone(),
            description: self.description().into(),
            parameter_schema: self.portable_parameters(),
            timeout_ms: deadline_ms + TIMEOUT_MARGIN_MS,
            on_error: "return_error",
            enabled: true,
        }
    }
}
