//! Orbitali's two requests, which a person on the line is waiting for.

use std::{sync::Arc, time::Duration};

use futures_util::{
    FutureExt,
    future::{OptionFuture, try_join},
};
use orbit_hooks_protocol::{
    Invalid, json,
    orbitali::{self, EVENT_HEADER, Kind, ToolCall},
};
use orbit_hooks_verify::{Rejection, Source, Verified};

use super::{Host, live::Live, prompt_request, runtime::Runtime, tool_call};
use crate::{
    after_answer::{Answered, FollowUps},
    app::App,
    clearance::Clearance,
    context::SecretReader,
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
    live: Arc<Live>,
    pub(crate) follow_ups: Arc<FollowUps>,
}

/// Why the work on a request was dropped.
enum Interruption {
    KeyRefused(Refusal),
    NewerApp(Arc<Runtime>),
}

fn millis(runtime: &Runtime, kind: Kind) -> u32 {
    let deadlines = runtime.app.deadlines;
    if kind == Kind::ToolCall {
        deadlines.tool_ms
    } else {
        deadlines.prompt_ms
    }
}

impl Realtime {
    /// Starts `app` behind `gate`.
    pub fn new(app: App, host: &Host, gate: Gate) -> Result<Self, StartError> {
        Ok(Self::of(Live::start(app, host)?, gate))
    }

    pub(crate) fn of(live: Arc<Live>, gate: Gate) -> Self {
        Self {
            gate,
            live,
            follow_ups: Arc::default(),
        }
    }

    /// Verifies and answers one request, and writes its log line.
    pub async fn handle(&self, route: Route, request: &Request<'_>) -> Response {
        let mut line = request.log_line("agent");
        let header = request
            .headers
            .get(EVENT_HEADER)
            .map(|value| value.as_bytes().trim_ascii());
        let names =
            |kind: Kind| header.map(|header| header.eq_ignore_ascii_case(kind.name().as_bytes()));

        // The body is not read before it is verified, so the unsigned header picks the gate's deadline.
        let tool_call = route == Route::ToolCall || names(Kind::ToolCall) == Some(true);
        let expected = if tool_call {
            Kind::ToolCall
        } else {
            Kind::AssistantRequest
        };
        let admit = self.gate.admit(
            request,
            Deadline::after(line.started, millis(&self.live.current(), expected)),
        );
        let takes = |kind| route.takes(kind) && names(kind) != Some(false);
        let outcome = async {
            let (verified, unconfirmed) = match self.gate.admit_provisionally(request) {
                Some(verified) => (verified, Some(admit)),
                None => (admit.await?, None),
            };
            let confirm = async { OptionFuture::from(unconfirmed).await.transpose().map(drop) };
            self.dispatch_when_cleared(&verified, confirm, expected, takes, &mut line)
                .await
        };
        let outcome = outcome.await;
        // Only a request that passed the gate is answered with 200.
        let report = (outcome.is_ok() && line.probe).then(|| self.report(&line));
        let mut response = respond(outcome, line);
        response
            .headers_mut()
            .extend(report.flatten().map(|value| (probe::HEADER, value)));
        response
    }

    pub(crate) async fn answer(&self, verified: Verified<'_>) -> Response {
        let mut line = RequestLine::start("agent", None, false);
        let outcome = self.dispatch_when_cleared(
            &verified,
            async { Ok(()) },
            Kind::AssistantRequest,
            |_| true,
            &mut line,
        );
        respond(outcome.await, line)
    }

    /// Works on the request while its key and the config are confirmed, so that neither adds a round trip.
    async fn dispatch_when_cleared(
        &self,
        verified: &Verified<'_>,
        confirm_key: impl Future<Output = Result<(), Refusal>>,
        expected: Kind,
        takes: impl Fn(Kind) -> bool,
        line: &mut RequestLine,
    ) -> Result<String, Refusal> {
        let runtime = self.live.current();
        let clearance = Arc::new(Clearance::default());
        // The other half is for doing the work again with a newer config.
        let config_deadline = Deadline::at(
            line.started + Duration::from_millis(millis(&runtime, expected).into()) / 2,
        );
        let config = self.live.refreshed(line.probe, config_deadline);
        let clear = async {
            let key = async {
                confirm_key
                    .await
                    .map(|()| clearance.key.set(()))
                    .map_err(Interruption::KeyRefused)
            };
            let (_, latest) = try_join(key, config.map(Ok)).await?;
            if !Arc::ptr_eq(&latest, &runtime) {
                return Err(Interruption::NewerApp(latest));
            }
            Ok(clearance.all.set(()))
        };
        let work = self.dispatch(&runtime, Some(clearance.clone()), verified, &takes, line);
        let (body, answered) = match try_join(clear, work.map(Ok)).await {
            Ok((_, outcome)) => outcome,
            Err(Interruption::KeyRefused(refusal)) => {
                clearance.undo().await;
                Err(refusal)
            }
            Err(Interruption::NewerApp(runtime)) => {
                (line.fallback, line.reason, line.tool_error) = (false, None, None);
                Box::pin(self.dispatch(&runtime, None, verified, &takes, line)).await
            }
        }?;
        answered
            .filter(|_| !line.probe)
            .into_iter()
            .for_each(|answered| self.follow_ups.add(answered));
        Ok(body)
    }

    /// The one way to a handler, and it takes nothing but a verified body.
    async fn dispatch(
        &self,
        runtime: &Runtime,
        clearance: Option<Arc<Clearance>>,
        verified: &Verified<'_>,
        takes: impl Fn(Kind) -> bool,
        line: &mut RequestLine,
    ) -> Result<(String, Option<Answered>), Refusal> {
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
        line.deadline_ms = Some(millis(runtime, kind));
        let deadline = Deadline::after(line.started, millis(runtime, kind));
        let context = runtime
            .context(SecretReader::Calls, deadline)
            .awaiting(clearance);
        let mut answered = None;
        let body = match kind {
            Kind::AssistantRequest => {
                line.handler = "assistant-request";
                let prompt =
                    prompt_request::answer(runtime, context, call, line, &mut answered).await?;
                serde_json::to_string(&prompt).expect("strings serialise")
            }
            Kind::ToolCall => {
                line.handler = "tool-call";
                let tool = ToolCall::of(&body)?;
                if line.probe && tool.name == probe::CONFIG_TOOL {
                    context.cleared().await;
                    line.deadline_ms = None;
                    Box::pin(self.live.answer_probe(tool.arguments))
                        .await
                        .unwrap_or_default()
                        .to_string()
                } else {
                    tool_call::answer(runtime, context, call, tool, line, &mut answered)
                        .await
                        .to_string()
                }
            }
        };
        Ok((body, answered))
    }

    fn report(&self, line: &RequestLine) -> Option<http::HeaderValue> {
        let runtime = self.live.current();
        let tools = runtime.app.tools().filter(|tool| tool.is_derived());
        let report = probe::Report {
            latency_ms: millis_since(line.started),
            config: runtime.directory.fingerprint(),
            fallback: line.reason.clone(),
            tools: Some(tools.map(|tool| tool.name.clone()).collect()),
        };
        serde_json::to_string(&report).ok()?.try_into().ok()
    }
}
