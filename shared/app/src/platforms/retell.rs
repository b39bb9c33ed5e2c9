//! Retell: the prompt goes into a variable, and a request holds one tool call with no id.

use orbit_hooks_protocol::{
    Invalid, VoicePlatform, json,
    retell::{self, CALL_FIELDS, INBOUND},
};
use orbit_hooks_verify::Verified;
use serde_json::json;

use super::platform::{
    Asked, Envelope, Platform, PromptAnswer, ToolAnswer, ToolCall, Wanted, without_template_marks,
};
use crate::calls::CallInfo;

pub(super) struct Retell;

impl Platform for Retell {
    fn seems_to_call_tools(&self, envelope: &Envelope<'_>) -> bool {
        !envelope.mentions(INBOUND)
    }

    fn read(&self, body: &Verified<'_>, _: &Envelope<'_>) -> Result<Asked, Invalid> {
        let mut paths = Vec::from(["event", INBOUND, "name", "args"].map(String::from));
        paths.extend(CALL_FIELDS.iter().map(|name| format!("call.{name}")));
        let body = json::parse_only(body.body(), &paths)?;
        if body["event"] == INBOUND {
            return Ok(Asked {
                event_type: INBOUND,
                call: CallInfo::of(VoicePlatform::Retell, retell::call(&body[INBOUND])),
                wanted: Wanted::Prompt,
            });
        }
        if !body["event"].is_null() {
            return Err(Invalid::Unsupported);
        }
        let tool = ToolCall {
            id: None,
            name: json::text_field(&body, "name").ok_or(Invalid::Missing("name"))?,
            arguments: body["args"].clone(),
        };
        let call = retell::call(&body["call"]);
        if call.id.is_none() {
            return Err(Invalid::Missing("call.call_id"));
        }
        Ok(Asked {
            event_type: "custom_function",
            call: CallInfo::of(VoicePlatform::Retell, call),
            wanted: Wanted::Tools(vec![tool]),
        })
    }

    fn write_prompt(&self, PromptAnswer { prompt, .. }: &PromptAnswer) -> Result<String, Invalid> {
        let mut inbound =
            json!({ "dynamic_variables": { "prompt": without_template_marks(&prompt.prompt) } });
        if let Some(greeting) = &prompt.greeting {
            inbound["agent_override"]["retell_llm"]["begin_message"] =
                without_template_marks(greeting).into();
        }
        Ok(json!({ INBOUND: inbound }).to_string())
    }

    fn write_tool_answers(&self, answers: &[ToolAnswer]) -> String {
        answers.iter().map(|it| it.value.to_string()).collect()
    }
}
