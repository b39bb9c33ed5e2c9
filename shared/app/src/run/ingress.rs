//! Verifies a vendor's event and queues it. Only a queued event is acknowledged.

use futures_util::future::join_all;
use std::sync::Arc;

use orbit_hooks_backend::{Failure, Queue, QueuedEvent};
use orbit_hooks_protocol::{Event, Origin, VoicePlatform, platform_event};
use orbit_hooks_records::Clock;
use orbit_hooks_verify::Source;

use super::Host;
use crate::{
    deadline::Deadline,
    error::StartError,
    http::{Gate, Refusal, Request, Response, respond},
    log::RequestLine,
};

/// Well inside the 10 s or more that the vendors wait, so that they see the 503 and retry.
const DEADLINE_MS: u32 = 5000;

/// Takes events at `/orbit`, `/edesy`, `/retell/events` and `/vapi/events`. A source without a gate gets 404.
pub struct Ingress {
    /// One for each source.
    pub gates: Vec<Gate>,
    /// Where they wait for the worker.
    pub queue: Arc<dyn Queue>,
    /// Dates their arrival.
    pub clock: Clock,
}

impl Ingress {
    /// Fetches Orbit's and Edesy's keys, if `host` has secrets for them. A platform's waits for its first event.
    pub async fn start(host: &Host) -> Result<Self, StartError> {
        let queue = host
            .queue
            .clone()
            .ok_or_else(|| Failure("events need a queue, and there is none".into()))?;
        let mut gates = host.gates(&[Source::Orbit, Source::Edesy])?;
        join_all(gates.iter().map(Gate::preload)).await;
        gates.extend(host.gates(&[Source::Retell, Source::Vapi])?);
        Ok(Self {
            gates,
            queue,
            clock: host.clock,
        })
    }

    /// Answers one request, and writes its log line.
    pub async fn handle(&self, request: &Request<'_>) -> Response {
        let mut line = request.log_line("orbit-events");
        let outcome = self.enqueue(request, &mut line).await;
        respond(outcome.map(|()| r#"{"received":true}"#.into()), line)
    }

    async fn enqueue(&self, request: &Request<'_>, line: &mut RequestLine) -> Result<(), Refusal> {
        let (origin, source) = match request.path.trim_end_matches('/') {
            "" | "/orbit" => (Origin::Orbit, Source::Orbit),
            "/edesy" => (Origin::Edesy, Source::Edesy),
            "/retell/events" => (Origin::Retell, Source::Retell),
            "/vapi/events" => (Origin::Vapi, Source::Vapi),
            _ => return Err(Refusal::NotFound),
        };
        line.handler = origin.name();
        let deadline = Deadline::after(line.started, DEADLINE_MS);
        let gate = self.gates.iter().find(|gate| gate.source() == source);
        let verified = gate
            .ok_or(Refusal::NotFound)?
            .admit(request, deadline)
            .await?;
        let platform = VoicePlatform::sending(origin);
        let body = match platform {
            Some(platform) => {
                let wrapped = platform_event::wrap(platform, verified.body())?;
                line.truncated = wrapped.is_truncated;
                wrapped.body
            }
            None => verified.body().to_vec(),
        };
        let event = Event::parse(origin, &body)?;
        line.call_id = match platform {
            Some(platform) => platform_event::call(platform, event.data())
                .id
                .map(|id| platform.call_id(&id)),
            None => ["call_id", "call_sid"]
                .iter()
                .find_map(|name| Some(event.data()[name].as_str()?.to_owned())),
        };
        line.event_type = Some(event.sent_type);
        line.event_id = Some(event.id);
        let queued = QueuedEvent {
            bulk: false,
            source: origin.name().into(),
            received_at: self.clock.real(),
            correlation_id: line.correlation_id.clone(),
            body,
        };
        let sent = deadline.attempt(self.queue.send(queued.encode())).await;
        sent.map_err(|cause| Refusal::Unavailable(Failure::new("queue", cause)))
    }
}
