//! A voice platform's requests, which a person on the line is waiting for.

use std::{sync::Arc, time::Duration};

use futures_util::{
    FutureExt,
    future::{OptionFuture, try_join},
};
use http::HeaderMap;
use orbit_hooks_verify::{Rejection, Verified};

use super::{Host, live::Live, prompt_request, runtime::Runtime, tool_call};
use crate::{
    after_answer::{Answered, FollowUps},
    app::App,
    clearance::Clearance,
    context::SecretReader,
    deadline::Deadline,
    error::StartError,
    hooks_of_app::AppHooks,
    http::{Gate, Refusal, Request, Response, probe, respond},
    log::{RequestLine, millis_since},
    platforms::{Asked, Envelope, Orbitali, Platform, Route, ToolAnswer, Wanted},
};

/// Answers one platform's prompt requests and tool calls.
pub struct Realtime {
    platform: &'static dyn Platform,
    gate: Gate,
    live: Arc<Live>,
    pub(crate) follow_ups: Arc<FollowUps>,
}

/// Why the work on a request was dropped.
enum Interruption {
    KeyRefused(Refusal),
    NewerApp(Arc<Runtime>),
}

fn deadline_ms(runtime: &Runtime, for_tools: bool) -> u32 {
    let deadlines = runtime.app.deadlines;
    if for_tools {
        deadlines.tool_ms
    } else {
        deadlines.prompt_ms
    }
}

impl Realtime {
    /// Starts `app` for Orbitali, behind `gate`.
    pub fn new(app: App, host: &Host, gate: Gate) -> Result<Self, StartError> {
        Ok(Self::of(&Orbitali, Live::start(app, host)?, gate))
    }

    pub(crate) fn of(platform: &'static dyn Platform, live: Arc<Live>, gate: Gate) -> Self {
        Self {
            platform,
            gate,
            live,
            follow_ups: Arc::default(),
        }
    }

    /// Verifies and answers one request, and writes its log line.
    pub async fn handle(&self, route: Route, request: &Request<'_>) -> Response {
        let mut line = request.log_line("agent");
        let envelope = Envelope {
            route,
            path: request.path,
            headers: request.headers,
        };
        let outcome = self
            .verify_and_dispatch(request, &envelope, &mut line)
            .await;
        // Only a request that passed the gate is answered with 200.
        let report = if outcome.is_ok() && line.probe {
            self.report(&line)
        } else {
            None
        };
        let mut response = respond(outcome, line);
        if let Some(report) = report {
            response.headers_mut().insert(probe::HEADER, report);
        }
        response
    }

    pub(crate) async fn answer(&self, verified: Verified<'_>) -> Response {
        let mut line = RequestLine::start("agent", None, false);
        let envelope = Envelope {
            route: Route::Agent,
            path: "/",
            headers: &HeaderMap::new(),
        };
        let outcome = self
            .dispatch_when_cleared(&verified, &envelope, async { Ok(()) }, &mut line)
            .await;
        respond(outcome, line)
    }

    /// The deadline that applies until the body has been verified and read.
    fn expected_ms(&self, runtime: &Runtime, envelope: &Envelope<'_>) -> u32 {
        deadline_ms(runtime, self.platform.seems_to_call_tools(envelope))
    }

    async fn verify_and_dispatch(
        &self,
        request: &Request<'_>,
        envelope: &Envelope<'_>,
        line: &mut RequestLine,
    ) -> Result<String, Refusal> {
        let deadline = Deadline::after(
            line.started,
            self.expected_ms(&self.live.current(), envelope),
        );
        let admit = self.gate.admit(request, deadline);
        let (verified, unconfirmed) = match self.gate.admit_provisionally(request) {
            Some(verified) => (verified, Some(admit)),
            None => (admit.await?, None),
        };
        let confirm = async { OptionFuture::from(unconfirmed).await.transpose().map(drop) };
        self.dispatch_when_cleared(&verified, envelope, confirm, line)
            .await
    }

    /// Works on the request while its key and the config are confirmed, so that neither adds a round trip.
    async fn dispatch_when_cleared(
        &self,
        verified: &Verified<'_>,
        envelope: &Envelope<'_>,
        confirm_key: impl Future<Output = Result<(), Refusal>>,
        line: &mut RequestLine,
    ) -> Result<String, Refusal> {
        let runtime = self.live.current();
        let clearance = Arc::new(Clearance::default());
        // The other half is for doing the work again with a newer config.
        let half = Duration::from_millis(self.expected_ms(&runtime, envelope).into()) / 2;
        let config = self
            .live
            .refreshed(line.probe, Deadline::at(line.started + half));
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
        let work = self.dispatch(&runtime, Some(clearance.clone()), verified, envelope, line);
        let (body, answered) = match try_join(clear, work.map(Ok)).await {
            Ok((_, outcome)) => outcome,
            Err(Interruption::KeyRefused(refusal)) => {
                clearance.undo().await;
                Err(refusal)
            }
            Err(Interruption::NewerApp(runtime)) => {
                line.fallback = false;
                line.reason = None;
                line.tool_error = None;
                Box::pin(self.dispatch(&runtime, None, verified, envelope, line)).await
            }
        }?;
        if !line.probe {
            for answered in answered {
                self.follow_ups.add(answered);
            }
        }
        Ok(body)
    }

    /// The one way to a handler, and it takes nothing but a verified body.
    async fn dispatch(
        &self,
        runtime: &Runtime,
        clearance: Option<Arc<Clearance>>,
        verified: &Verified<'_>,
        envelope: &Envelope<'_>,
        line: &mut RequestLine,
    ) -> Result<(String, Vec<Answered>), Refusal> {
        if verified.source() != self.platform.source() {
            return Err(Refusal::Signature(Rejection::SchemeRefused));
        }
        let Asked {
            event_type,
            call,
            wanted,
        } = self.platform.read(verified, envelope)?;
        let millis = deadline_ms(runtime, matches!(wanted, Wanted::Tools(_)));
        line.event_type = Some(event_type.into());
        line.call_id = Some(call.id.clone());
        line.deadline_ms = Some(millis);
        let deadline = Deadline::after(line.started, millis);
        let context = runtime
            .context(SecretReader::Calls, deadline)
            .awaiting(clearance);
        let mut answered = Vec::new();
        let Wanted::Tools(tools) = wanted else {
            line.handler = "assistant-request";
            let prompt =
                prompt_request::answer(runtime, context, call, line, &mut answered).await?;
            return Ok((self.platform.write_prompt(&prompt), answered));
        };
        line.handler = "tool-call";
        let mut answers = Vec::new();
        for tool in tools {
            let value = if line.probe && tool.name == probe::CONFIG_TOOL {
                context.cleared().await;
                line.deadline_ms = None;
                let answer = Box::pin(self.live.answer_probe(tool.arguments.clone())).await;
                answer.unwrap_or_default()
            } else {
                tool_call::answer(
                    runtime,
                    context.clone(),
                    call.clone(),
                    tool.clone(),
                    line,
                    &mut answered,
                )
                .await
            };
            answers.push(ToolAnswer { to: tool, value });
        }
        Ok((self.platform.write_tool_answers(&answers), answered))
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

#[cfg(test)]
mod tests;
