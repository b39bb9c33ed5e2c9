//! What a voice platform must say about itself.

use http::HeaderMap;
use orbit_hooks_protocol::Invalid;
use orbit_hooks_verify::{Source, Verified};
use serde_json::Value;

use crate::calls::{CallInfo, Prompt};

/// Turns one platform's requests into prompt requests and tool calls, and writes its answers.
pub(crate) trait Platform: Send + Sync {
    /// The scheme and the secret that its requests are verified with.
    fn source(&self) -> Source;

    /// Whether a request seems to be for tools. It only picks the deadline for checking the signature.
    fn seems_to_call_tools(&self, envelope: &Envelope<'_>) -> bool;

    /// Reads a request. It must refuse a kind that the envelope's route does not take.
    fn read(&self, body: &Verified<'_>, envelope: &Envelope<'_>) -> Result<Asked, Invalid>;

    /// The body that answers a prompt request.
    fn write_prompt(&self, prompt: &Prompt) -> String;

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

/// What came with a body. No signature covers it.
pub(crate) struct Envelope<'a> {
    pub(crate) route: Route,
    #[cfg_attr(
        not(test),
        expect(dead_code, reason = "Orbitali names a tool in the body")
    )]
    pub(crate) path: &'a str,
    pub(crate) headers: &'a HeaderMap,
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
    /// They run in this order, inside one deadline.
    Tools(Vec<ToolCall>),
}

#[derive(Clone)]
pub(crate) struct ToolCall {
    /// For a platform that wants it back with the answer. Repeats are never recognised by it.
    #[cfg_attr(
        not(test),
        expect(dead_code, reason = "Orbitali does not want it back")
    )]
    pub(crate) id: Option<String>,
    /// As the model wrote it.
    pub(crate) name: String,
    /// As the model wrote them: an object, a string of JSON, or null.
    pub(crate) arguments: Value,
}

pub(crate) struct ToolAnswer {
    #[cfg_attr(
        not(test),
        expect(dead_code, reason = "Orbitali sends one tool call at a time")
    )]
    pub(crate) to: ToolCall,
    /// The result, or the error that the model should hear.
    pub(crate) value: Value,
}
