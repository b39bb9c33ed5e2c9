//! Orbitali's two requests, which a person on the line is waiting for.

use orbit_hooks_protocol::{
    Invalid, json,
    orbitali::{self, EVENT_HEADER, Kind, ToolCall},
};
use orbit_hooks_verify::{Rejection, Source, Verified};

use super::{Host, prompt_request, runtime::Runtime, tool_call};
use crate::{
    app::App,
    deadline::Deadline,
    error::StartError,
    http::{Gate, Refusal, Request, Response, probe, respond},
    log::{RequestLine, millis_since},
};

/// Which of Orbitali's requests a URL takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    /// Both.
    Agent,
    /// Prompt requests only.
    AssistantRequest,
    /// Tool calls only.
    ToolCall,
}

impl Route {
    fn takes(self, kind: Kind) -> bool {
        matches!(
            (self, kind),
            (Self::Agent, _)
                | (Self::AssistantRequest, Kind::AssistantRequest)
                | (Self::ToolCall, Kind::ToolCall)
        )
    }
}

/// Answers Orbitali's prompt requests and tool calls.
pub struct Realtime {
    gate: Gate,
    runtime: Runtime,
}

impl Realtime {
    /// Starts `app` behind `gate`.
    pub fn new(app: App, host: &Host, gate: Gate) -> Result<Self, StartError> {
        Ok(Self { gate, runtime: Runtime::start(app, host)? })
    }

    /// Verifies and answers one request, and writes its log line.
    pub async fn handle(&self, route: Route, request: &Request<'_>) -> Response {
        let mut line = request.log_line("agent");
        let header = request.headers.get(EVENT_HEADER).map(|value| value.as_bytes().trim_ascii());
        let names = |kind: Kind| header.map(|header| header.eq_ignore_ascii_case(kind.name().as_bytes()));

        // The body is not read before it is verified, so the unsigned header picks the gate's deadline.
        let tool_call = route == Route::ToolCall || names(Kind::ToolCall) == Some(true);
        let expected = if tool_call { Kind::ToolCall } else { Kind::AssistantRequest };
        let outcome =
            match self.gate.admit(request, Deadline::after(line.started, self.millis(expected))).await {
                Ok(verified) => {
                    self.dispatch(verified, |kind| route.takes(kind) && names(kind) != Some(false), &mut line)
                        .await
                }
                Err(refusal) => Err(refusal),
            };
        // Only a request that passed the gate is answered with 200.
        let report = (outcome.is_ok() && line.probe).then(|| self.report(&line));
        let mut response = respond(outcome, line);
        response.headers_mut().extend(report.flatten().map(|value| (probe::HEADER, value)));
        response
    }

    pub(crate) async fn answer(&self, verified: Verified<'_>) -> Response {
        let mut line = RequestLine::start("agent", None, false);
        let outcome = self.dispatch(verified, |_| true, &mut line).await;
        respond(outcome, line)
    }

    /// The one way to a handler, and it takes nothing but a verified body.
    async fn dispatch(
        &self,
        verified: Verified<'_>,
        takes: impl Fn(Kind) -> bool,
        line: &mut RequestLine,
    ) -> Result<String, Refusal> {
        if verified.source() != Source::Orbitali {
            return Err(Refusal::Signature(Rejection::SchemeRefused));
        }
        let body = json::parse(verified.body())?;
        let kind = Kind::of(&body)?;
        line.event_type = Some(kind.name().into());
        if !takes(kind) {
            return Err(Invalid::Unsupported.into());
        }
        let call = orbitali::Call::of(&body)?;
        line.call_id = Some(call.id.clone());
        line.deadline_ms = Some(self.millis(kind));
        let deadline = Deadline::after(line.started, self.millis(kind));
        match kind {
            Kind::AssistantRequest => {
                line.handler = "assistant-request";
                let prompt = prompt_request::answer(&self.runtime, call, deadline, line).await?;
                Ok(serde_json::to_string(&prompt).expect("strings serialise"))
            }
            Kind::ToolCall => {
                line.handler = "tool-call";
                Ok(tool_call::answer(&self.runtime, call, ToolCall::of(&body)?, deadline, line)
                    .await
                    .to_string())
            }
        }
    }

    fn millis(&self, kind: Kind) -> u32 {
        let deadlines = self.runtime.app.deadlines;
        if kind == Kind::ToolCall { deadlines.tool_ms } else { deadlines.prompt_ms }
    }

    fn report(&self, line: &RequestLine) -> Option<http::HeaderValue> {
        let tools = self.runtime.app.tools().filter(|tool| tool.is_derived());
        let report = probe::Report {
            latency_ms: millis_since(line.started),
            config: self.runtime.directory.fingerprint(),
            fallback: line.reason.clone(),
            tools: Some(tools.map(|tool| tool.name.clone()).collect()),
        };
        serde_json::to_string(&report).ok()?.try_into().ok()
    }
}
