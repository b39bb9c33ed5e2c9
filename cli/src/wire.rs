//! Each vendor's wire format, from the vendor's side: its requests, and how to read our answers.

use anyhow::{Context, Result};
use orbit_hooks_backend::random_id;
use orbit_hooks_handlers::{Agent, decode_text};
use orbit_hooks_protocol::{Origin, VoicePlatform, catalogue, orbitali::Kind, retell, vapi};
use orbit_hooks_verify::Source;
use serde_json::{Value, json};

pub(crate) fn platform_named(name: &str) -> Result<VoicePlatform> {
    VoicePlatform::named(name).context("expected orbitali, retell or vapi")
}

/// The vendor whose envelope `body` has.
pub(crate) fn source_of(body: &[u8]) -> Result<Source> {
    let body: Value = serde_json::from_str(&decode_text(body))
        .context("cannot tell the source (pass --source), because the body is not JSON")?;
    let known = |origin, name: &Value| {
        name.as_str()
            .is_some_and(|name| catalogue::find(origin, name).is_some())
    };
    let message_type = &body["message"]["type"];
    Ok(
        if known(Origin::Vapi, message_type)
            || message_type
                .as_str()
                .is_some_and(|it| !it.contains(':') && vapi::is_request(it))
        {
            Source::Vapi
        } else if body.get("message").is_some() {
            Source::Orbitali
        } else if body.get("call").or(body.get(retell::INBOUND)).is_some() {
            Source::Retell
        } else if body.get("event").or(body.get("created")).is_some()
            || known(Origin::Edesy, &body["type"]) && !known(Origin::Orbit, &body["type"])
        {
            Source::Edesy
        } else {
            Source::Orbit
        },
    )
}

/// Whether `body` is an event, and not a request that waits for an answer.
pub(crate) fn is_event(source: Source, body: &[u8]) -> bool {
    let body: Value = serde_json::from_slice(body).unwrap_or_default();
    match source {
        Source::Orbitali => false,
        Source::Retell => body["event"]
            .as_str()
            .is_some_and(|it| it != retell::INBOUND),
        Source::Vapi => body["message"]["type"]
            .as_str()
            .is_some_and(|it| !vapi::is_request(it)),
        _ => true,
    }
}

/// The path at which `serve` takes a source's requests or its events. The functions take the same.
pub(crate) fn path_of(source: Source, is_event: bool) -> String {
    match source {
        Source::Orbitali => "/".into(),
        Source::Retell | Source::Vapi if is_event => format!("/{source}/events"),
        _ => format!("/{source}"),
    }
}

/// A call that the command line makes up.
#[derive(Clone, Default)]
pub(crate) struct MadeUpCall {
    pub(crate) platform: VoicePlatform,
    pub(crate) id: String,
    pub(crate) outbound: bool,
    pub(crate) customer: Option<String>,
    agent_id: Option<String>,
    business: Option<String>,
}

impl MadeUpCall {
    /// One from a withheld number to `agent`. Its id begins with `purpose`.
    pub(crate) fn to(platform: VoicePlatform, agent: Option<&Agent>, purpose: &str) -> Self {
        Self {
            platform,
            id: format!("{purpose}_{}", random_id()),
            agent_id: agent.and_then(|it| it.id_on(platform)).map(Into::into),
            business: agent
                .and_then(|it| it.numbers.first())
                .map(|it| it.as_str().into()),
            ..Self::default()
        }
    }

    pub(crate) fn direction(&self) -> &'static str {
        if self.outbound { "outbound" } else { "inbound" }
    }

    fn ends(&self) -> (&Option<String>, &Option<String>) {
        if self.outbound {
            (&self.business, &self.customer)
        } else {
            (&self.customer, &self.business)
        }
    }

    fn for_retell(&self) -> Value {
        let (from, to) = self.ends();
        json!({
            "call_id": self.id, "agent_id": self.agent_id, "call_type": "phone_call", "direction": self.direction(),
            "from_number": from, "to_number": to,
        })
    }

    fn for_vapi(&self, kind: &str) -> Value {
        json!({
            "type": kind, "call": { "id": self.id, "type": format!("{}PhoneCall", self.direction()) },
            "customer": { "number": self.customer }, "phoneNumber": { "number": self.business },
        })
    }

    /// Retell and Vapi ask for no prompt when the business places the call.
    pub(crate) fn asks_for_prompt(&self) -> bool {
        self.platform == VoicePlatform::Orbitali || !self.outbound
    }

    pub(crate) fn prompt_request(&self) -> Vec<u8> {
        let (from, to) = self.ends();
        let body = match self.platform {
            VoicePlatform::Orbitali => {
                let call = json!({
                    "id": self.id, "agentId": self.agent_id, "channel": "voice", "direction": self.direction(),
                    "fromNumber": from, "toNumber": to,
                });
                json!({ "message": { "type": Kind::AssistantRequest.name(), "call": call } })
            }
            VoicePlatform::Retell => {
                json!({ "event": retell::INBOUND, retell::INBOUND: self.for_retell() })
            }
            VoicePlatform::Vapi => json!({ "message": self.for_vapi(vapi::ASSISTANT_REQUEST) }),
        };
        body.to_string().into()
    }

    pub(crate) fn tool_call(&self, name: &str, arguments: &Value) -> Vec<u8> {
        let id = format!("tool_{}", random_id());
        let body = match self.platform {
            VoicePlatform::Orbitali => json!({ "message": {
                "type": Kind::ToolCall.name(), "call": { "id": self.id, "agentId": self.agent_id },
                "toolCall": { "id": id, "name": name, "arguments": arguments },
            } }),
            VoicePlatform::Retell => {
                json!({ "name": name, "args": arguments, "call": self.for_retell() })
            }
            VoicePlatform::Vapi => {
                let mut message = self.for_vapi(vapi::TOOL_CALLS);
                message["call"]["assistantId"] = json!(self.agent_id);
                message["toolCallList"] = json!([{ "id": id, "type": "function", "function": { "name": name, "arguments": arguments } }]);
                json!({ "message": message })
            }
        };
        body.to_string().into()
    }

    /// The `prompt` and the `greeting` in the answer to a prompt request.
    pub(crate) fn prompt_in(&self, answer: &Value) -> Value {
        let (prompt, greeting) = match self.platform {
            VoicePlatform::Orbitali => ("/prompt", "/greeting"),
            VoicePlatform::Retell => (
                "/call_inbound/dynamic_variables/prompt",
                "/call_inbound/agent_override/retell_llm/begin_message",
            ),
            VoicePlatform::Vapi => (
                "/assistantOverrides/variableValues/prompt",
                "/assistantOverrides/firstMessage",
            ),
        };
        json!({ "prompt": answer.pointer(prompt), "greeting": answer.pointer(greeting) })
    }

    /// What the model hears from the answer to a tool call.
    pub(crate) fn result_in(&self, answer: &Value) -> Value {
        if self.platform != VoicePlatform::Vapi {
            return answer.clone();
        }
        let first = &answer["results"][0];
        let text = first["result"].as_str().or(first["error"].as_str());
        serde_json::from_str(text.unwrap_or_default()).unwrap_or_default()
    }
}
