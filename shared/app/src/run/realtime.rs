//! A voice platform's requests, which a person on the line is waiting for.

use std::{sync::Arc, time::Duration};

use futures_util::{
    FutureExt,
    future::{OptionFuture, join_all, try_join},
};
use http::HeaderMap;
use orbit_hooks_protocol::VoicePlatform;
use orbit_hooks_verify::{Rejection, Source, Verified};
use tokio::time::Instant;

use super::{Host, keep_warm::Pings, live::Live, prompt_request, runtime::Runtime, tool_call};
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
    platforms::{Asked, Envelope, Route, ToolAnswer, Wanted, platform_at, source_of, wire_of},
};

/// The most tool calls of one batch that are run.
const MAX_BATCH: usize = 32;
/// No more of a batch is begun after this. Vapi waits 20 seconds for all of it.
const BATCH_TIME: Duration = Duration::from_secs(15);

/// Answers the voice platforms' prompt requests and tool calls.
pub struct Realtime {
    gates: Vec<Gate>,
    live: Arc<Live>,
    pings: Pings,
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

/// The deadline that applies until the body has been verified and read.
fn expected_ms(runtime: &Runtime, platform: VoicePlatform, envelope: &Envelope<'_>) -> u32 {
    deadline_ms(runtime, wire_of(platform).seems_to_call_tools(envelope))
}

/// Fetches the keys of those platforms that `live` uses, so that the others cost a start nothing.
pub(crate) async fn preload_used(gates: &[Gate], live: &Live) {
    let directory = live.current().directory.clone();
    let is_used = |gate: &&Gate| {
        VoicePlatform::named(gate.source().name()).is_some_and(|it| directory.uses(it))
    };
    join_all(gates.iter().filter(is_used).map(Gate::preload)).await;
}

impl Realtime {
    /// Starts `app` for the platforms that have one of `gates`.
    pub fn new(app: App, host: &Host, gates: Vec<Gate>) -> Result<Self, StartError> {
        Ok(Self::of(Live::start(app, host)?, gates))
    }

    pub(crate) fn of(live: Arc<Live>, gates: Vec<Gate>) -> Self {
        Self {
            gates,
            live,
            pings: Pings::default(),
            follow_ups: Arc::default(),
        }
    }

    /// Refreshes the secrets and the config before they are due, and keeps the table's connections open. Call it
    /// once a minute. It runs no prompt or tool, stores nothing, and logs only a failure.
    pub async fn keep_warm(&self) {
        self.pings.answer(&self.live).await;
    }

    /// Whether the latest config has a business on `platform`.
    pub(crate) async fn uses(&self, platform: VoicePlatform) -> bool {
        let deadline = Deadline::after(Instant::now(), 2000);
        self.live
            .refreshed(false, deadline)
            .await
            .directory
            .uses(platform)
    }

    /// Verifies and answers one request, and writes its log line.
    pub async fn handle(&self, route: Route, request: &Request<'_>) -> Response {
        let mut line = request.log_line("agent");
        let envelope = Envelope {
            route,
            body: request.body,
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
            body: verified.body(),
            headers: &HeaderMap::new(),
        };
        let outcome = self
            .dispatch_when_cleared(&verified, &envelope, async { Ok(()) }, &mut line)
            .await;
        respond(outcome, line)
    }

    async fn verify_and_dispatch(
        &self,
        request: &Request<'_>,
        envelope: &Envelope<'_>,
        line: &mut RequestLine,
    ) -> Result<String, Refusal> {
        let platform = platform_at(request.path);
        let source = source_of(platform);
        let gate = self.gates.iter().find(|gate| gate.source() == source);
        let gate = gate
            .filter(|_| envelope.route == Route::Agent || source == Source::Orbitali)
            .ok_or(Refusal::NotFound)?;
        let deadline = Deadline::after(
            line.started,
            expected_ms(&self.live.current(), platform, envelope),
        );
        let admit = gate.admit(request, deadline);
        let (verified, unconfirmed) = match gate.admit_provisionally(request) {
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
        let platform = VoicePlatform::named(verified.source().name())
            .ok_or(Refusal::Signature(Rejection::SchemeRefused))?;
        let runtime = self.live.current();
        let clearance = Arc::new(Clearance::default());
        // The other half is for doing the work again with a newer config.
        let half = Duration::from_millis(expected_ms(&runtime, platform, envelope).into()) / 2;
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
        let work = self.dispatch(
            &runtime,
            Some(clearance.clone()),
            (platform, verified),
            envelope,
            line,
        );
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
                Box::pin(self.dispatch(&runtime, None, (platform, verified), envelope, line)).await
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
        (platform, verified): (VoicePlatform, &Verified<'_>),
        envelope: &Envelope<'_>,
        line: &mut RequestLine,
    ) -> Result<(String, Vec<Answered>), Refusal> {
        if !runtime.directory.uses(platform) {
            return Err(Refusal::UnusedPlatform);
        }
        let wire = wire_of(platform);
        let Asked {
            event_type,
            call,
            wanted,
        } = wire.read(verified, envelope)?;
        let millis = deadline_ms(runtime, matches!(wanted, Wanted::Tools(_)));
        line.event_type = Some(event_type.into());
        line.call_id = Some(call.id.clone());
        line.deadline_ms = Some(millis);
        let context_from = |start| {
            let context = runtime.context(SecretReader::Calls, Deadline::after(start, millis));
            context.awaiting(clearance.clone())
        };
        let mut answered = Vec::new();
        let Wanted::Tools(tools) = wanted else {
            line.handler = "assistant-request";
            let prompt = prompt_request::answer(
                runtime,
                context_from(line.started),
                call,
                line,
                &mut answered,
            )
            .await?;
            return Ok((wire.write_prompt(&prompt)?, answered));
        };
        line.handler = "tool-call";
        let mut answers = Vec::new();
        let mut names = Vec::new();
        let mut start = line.started;
        for tool in tools {
            let context = context_from(start);
            let value = if answers.len() >= MAX_BATCH || start - line.started > BATCH_TIME {
                tool_call::not_run()
            } else if line.probe && tool.name == probe::CONFIG_TOOL {
                context.cleared().await;
                line.deadline_ms = None;
                let answer = Box::pin(self.live.answer_probe(tool.arguments.clone())).await;
                answer.unwrap_or_default()
            } else {
                tool_call::answer(
                    runtime,
                    context,
                    call.clone(),
                    tool.clone(),
                    line,
                    &mut answered,
                )
                .await
            };
            answers.push(ToolAnswer { to: tool, value });
            names.extend(line.tool.take());
            start = Instant::now();
        }
        line.tool = Some(names.join(",")).filter(|names| !names.is_empty());
        Ok((wire.write_tool_answers(&answers), answered))
    }

    fn report(&self, line: &RequestLine) -> Option<http::HeaderValue> {
        let runtime = self.live.current();
        let tools = runtime.app.tools().filter(|tool| tool.is_derived());
        let report = probe::Report {
            latency_ms: millis_since(line.started),
            config: runtime.directory.fingerprint(),
            fallback: line.reason.clone(),
            seconds_since_ping: self.pings.seconds_since_latest(),
            tools: Some(tools.map(|tool| tool.name.clone()).collect()),
        };
        serde_json::to_string(&report).ok()?.try_into().ok()
    }
}
