//! Vapi: the prompt goes into a variable of the assistant that the answer names, and tool calls come in batches.

use orbit_hooks_protocol::{
    Invalid, VoicePlatform, json,
    vapi::{self, ASSISTANT_REQUEST, CALL_FIELDS, TOOL_CALLS},
};
use orbit_hooks_verify::Verified;
use serde_json::{Value, json};

use super::platform::{
    Asked, Envelope, Platform, PromptAnswer, ToolAnswer, ToolCall, Wanted, without_template_marks,
};
use crate::calls::CallInfo;

pub(super) struct Vapi;

impl Platform for Vapi {
    fn seems_to_call_tools(&self, envelope: &Envelope<'_>) -> bool {
        !envelope.mentions(ASSISTANT_REQUEST)
    }

    fn read(&self, body: &Verified<'_>, _: &Envelope<'_>) -> Result<Asked, Invalid> {
        let fields = CALL_FIELDS.iter().chain(&["type", "toolCallList"]);
        let paths: Vec<_> = fields.map(|name| format!("message.{name}")).collect();
        let body = json::parse_only(body.body(), &paths)?;
        let message = &body["message"];
        let call = vapi::call(message);
        let (event_type, wanted) = match message["type"].as_str() {
            Some(ASSISTANT_REQUEST) => (ASSISTANT_REQUEST, Wanted::Prompt),
            Some(TOOL_CALLS) if call.id.is_none() => {
                return Err(Invalid::Missing("message.call.id"));
            }
            Some(TOOL_CALLS) => {
                let items = message["toolCallList"]
                    .as_array()
                    .ok_or(Invalid::Missing("message.toolCallList"))?;
                (
                    TOOL_CALLS,
                    Wanted::Tools(items.iter().map(read_tool_call).collect()),
                )
            }
            _ => return Err(Invalid::Unsupported),
        };
        Ok(Asked {
            event_type,
            call: CallInfo::of(VoicePlatform::Vapi, call),
            wanted,
        })
    }

    fn write_prompt(
        &self,
        PromptAnswer { prompt, agent_id }: &PromptAnswer,
    ) -> Result<String, Invalid> {
        let assistant = agent_id
            .as_ref()
            .ok_or(Invalid::Missing("VAPI_ASSISTANT_ID"))?;
        let mut overrides =
            json!({ "variableValues": { "prompt": without_template_marks(&prompt.prompt) } });
        if let Some(greeting) = &prompt.greeting {
            overrides["firstMessage"] = without_template_marks(greeting).into();
        }
        Ok(json!({ "assistantId": assistant, "assistantOverrides": overrides }).to_string())
    }

    fn write_tool_answers(&self, answers: &[ToolAnswer]) -> String {
        let result = |ToolAnswer { to, value }: &ToolAnswer| {
            let field = if value["error"]["code"].is_string() {
                "error"
            } else {
                "result"
            };
            json!({ "toolCallId": to.id.as_deref().unwrap_or_default(), "name": to.name, field: value.to_string() })
        };
        json!({ "results": answers.iter().map(result).collect::<Value>() }).to_string()
    }
}

/// Vapi's SDK and its docs give different shapes. An item with no name is answered as an unknown tool.
fn read_tool_call(item: &Value) -> ToolCall {
    let function = item
        .get("function")
        .filter(|it| it.is_object())
        .unwrap_or(item);
    let mut arguments = [function, item]
        .into_iter()
        .flat_map(|it| [&it["arguments"], &it["parameters"]]);
    ToolCall {
        id: json::text_field(item, "id"),
        name: json::text_field(function, "name")
            .or_else(|| json::text_field(item, "name"))
            .unwrap_or_default(),
        arguments: arguments
            .find(|it| !it.is_null())
            .cloned()
            .unwrap_or_default(),
    }
}
