//! What a voice platform must say about itself.

use http::HeaderMap;
use orbit_hooks_protocol::Invalid;
use orbit_hooks_verify::Verified;
use serde_json::Value;

use crate::calls::{CallInfo, Prompt};

/// Turns one platform's requests into prompt requests and tool calls, and writes its answers.
pub(crate) trait Platform: Send + Sync {
    /// Whether a request seems to be for tools. It only picks the deadline for checking the signature.
    fn seems_to_call_tools(&self, envelope: &Envelope<'_>) -> bool;

    /// Reads a request. It must refuse a kind that the envelope's route does not take.
    fn read(&self, body: &Verified<'_>, envelope: &Envelope<'_>) -> Result<Asked, Invalid>;

    /// The body that answers a prompt request.
    fn write_prompt(&self, answer: &PromptAnswer) -> Result<String, Invalid>;

    /// The body that answers tool calls. There is one answer for each, in their order.
    fn write_tool_answers(&self, answers: &[ToolAnswer]) -> String;
}

/// Which of a platform's requests a URL takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    /// Both.
    Agent,
    /// Prompt requests only.
    AssistantRequest,
    /// Tool calls only.
    ToolCall,
}

/// A request before its signature is checked.
pub(crate) struct Envelope<'a> {
    pub(crate) route: Route,
    /// Only for a guess at the kind of request.
    pub(crate) body: &'a [u8],
    pub(crate) headers: &'a HeaderMap,
}

impl Envelope<'_> {
    /// Whether the body is short enough for a prompt request, and has `name` as a JSON string.
    pub(super) fn mentions(&self, name: &str) -> bool {
        const LONGEST_PROMPT_REQUEST: usize = 64 * 1024;
        self.body.len() <= LONGEST_PROMPT_REQUEST
            && str::from_utf8(self.body).is_ok_and(|text| text.contains(&format!("\"{name}\"")))
    }
}

pub(crate) struct PromptAnswer {
    pub(crate) prompt: Prompt,
    /// The platform's id for the agent that is to take the call.
    pub(crate) agent_id: Option<String>,
}

/// Breaks up `{{`, `{%` and their ends, for a platform that fills text in as a template of its own.
pub(super) fn without_template_marks(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    for letter in text.chars() {
        if matches!(
            (plain.chars().next_back(), letter),
            (Some('{'), '{' | '%') | (Some('}' | '%'), '}')
        ) {
            plain.push(' ');
        }
        plain.push(letter);
    }
    plain
}

/// One request, whatever platform it came from.
pub(crate) struct Asked {
    /// The platform's own name for this kind of request, for the log.
    pub(crate) event_type: &'static str,
    pub(crate) call: CallInfo,
    pub(crate) wanted: Wanted,
}

pub(crate) enum Wanted {
    Prompt,
    /// They run in this order, each with a deadline of its own.
    Tools(Vec<ToolCall>),
}

#[derive(Clone)]
pub(crate) struct ToolCall {
    /// For a platform that wants it back with the answer, and sends the same again in a retry.
    pub(crate) id: Option<String>,
    /// As the model wrote it.
    pub(crate) name: String,
    /// As the model wrote them: an object, a string of JSON, or null.
    pub(crate) arguments: Value,
}

pub(crate) struct ToolAnswer {
    pub(crate) to: ToolCall,
    /// The result, or the error that the model should hear.
    pub(crate) value: Value,
}
