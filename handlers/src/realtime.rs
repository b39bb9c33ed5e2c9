//! Orbitali's two requests, which a person on the line is waiting for.

use std::{
    collections::BTreeMap,
    sync::{Arc, OnceLock},
};

use orbit_hooks_business::Business;
use orbit_hooks_protocol::{
    Invalid, json,
    orbitali::{Call, EVENT_HEADER, Kind, ToolCall},
};

use crate::{
    Gate, Request, Response, Vault,
    answer::{Refusal, respond},
    deadline::Deadline,
    log::RequestLine,
    probe,
    prompt::variables::Constants,
    user_api::UserApi,
};

/// Which of Orbitali's requests a URL takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    Agent,
    AssistantRequest,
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

pub struct Realtime {
    gate: Gate,
    pub(crate) business: Business,
    pub(crate) vault: Arc<Vault>,
    pub(crate) api: UserApi,
    /// By agent, each built for its first prompt.
    pub(crate) constants: BTreeMap<String, OnceLock<Constants>>,
}

impl Realtime {
    pub fn new(gate: Gate, business: Business, vault: Arc<Vault>) -> Self {
        let constants = business.config().agents.keys().map(|id| (id.clone(), OnceLock::new())).collect();
        Self { gate, business, api: UserApi::new(vault.clone()), vault, constants }
    }

    pub async fn handle(&self, route: Route, request: &Request<'_>) -> Response {
        let mut line = RequestLine::start("agent", request);
        let outcome = self.answer(route, request, &mut line).await;
        // Only a request that passed the gate is answered with 200.
        let report =
            (outcome.is_ok() && line.probe).then(|| probe::Report::header(self.business.config(), &line));
        let mut response = respond(outcome, line);
        response.headers_mut().extend(report.flatten().map(|value| (probe::HEADER, value)));
        response
    }

    async fn answer(
        &self,
        route: Route,
        request: &Request<'_>,
        line: &mut RequestLine,
    ) -> Result<String, Refusal> {
        let deadlines = &self.business.config().deadlines;
        let millis = |kind| if kind == Kind::ToolCall { deadlines.tool_ms } else { deadlines.prompt_ms };
        let header = request.headers.get(EVENT_HEADER).map(|value| value.as_bytes().trim_ascii());
        let names = |kind: Kind| header.map(|header| header.eq_ignore_ascii_case(kind.name().as_bytes()));

        // The body is not read before it is verified, so the unsigned header picks the gate's deadline.
        let tool_call = route == Route::ToolCall || names(Kind::ToolCall) == Some(true);
        let expected = if tool_call { Kind::ToolCall } else { Kind::AssistantRequest };
        let verified = self.gate.admit(request, Deadline::after(line.started, millis(expected))).await?;

        let body = json::parse(verified.body())?;
        let kind = Kind::of(&body)?;
        line.event_type = Some(kind.name().into());
        if !route.takes(kind) || names(kind) == Some(false) {
            return Err(Invalid::Unsupported.into());
        }
        let call = Call::of(&body)?;
        line.call_id = Some(call.id.clone());
        line.deadline_ms = Some(millis(kind));
        let deadline = Deadline::after(line.started, millis(kind));
        match kind {
            Kind::AssistantRequest => {
                line.handler = "assistant-request";
                let prompt = self.prompt(&call, deadline, line).await?;
                Ok(serde_json::to_string(&prompt).expect("strings serialise"))
            }
            Kind::ToolCall => {
                line.handler = "tool-call";
                // Boxed, so that a prompt request does not carry the tools' large future.
                Ok(Box::pin(self.tool_call(&call, ToolCall::of(&body)?, deadline, line)).await.to_string())
            }
        }
    }
}
