//! Verifies an Orbit or Edesy event and queues it. Only a queued event is acknowledged.

use std::sync::Arc;

use orbit_hooks_backend::{Failure, Queue, QueuedEvent};
use orbit_hooks_protocol::{Event, Origin};
use orbit_hooks_records::Clock;
use orbit_hooks_verify::Source;

use super::Host;
use crate::{
    deadline::Deadline,
    error::StartError,
    http::{Gate, Refusal, Request, Response, respond},
    log::RequestLine,
};

/// Well inside the vendors' 30 s, so that they see the 503 and retry.
const DEADLINE_MS: u32 = 5000;

/// Takes Orbit's events at `/orbit` and Edesy's at `/edesy`. A source without a gate gets 404.
pub struct Ingress {
    /// Admits Orbit's events.
    pub orbit: Option<Gate>,
    /// Admits Edesy's events.
    pub edesy: Option<Gate>,
    /// Where they wait for the worker.
    pub queue: Arc<dyn Queue>,
    /// Dates their arrival.
    pub clock: Clock,
}

impl Ingress {
    /// Fetches the keys of the sources that `host` has secrets for.
    pub async fn start(host: &Host) -> Result<Self, StartError> {
        let queue = host
            .queue
            .clone()
            .ok_or_else(|| Failure("events need a queue, and there is none".into()))?;
        let (orbit, edesy) = tokio::try_join!(host.gate(Source::Orbit), host.gate(Source::Edesy))?;
        Ok(Self {
            orbit,
            edesy,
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
        let (origin, gate) = match request.path.trim_end_matches('/') {
            "" | "/orbit" => (Origin::Orbit, &self.orbit),
            "/edesy" => (Origin::Edesy, &self.edesy),
            _ => return Err(Refusal::NotFound),
        };
        line.handler = origin.name();
        let deadline = Deadline::after(line.started, DEADLINE_MS);
        let verified = gate
            .as_ref()
            .ok_or(Refusal::NotFound)?
            .admit(request, deadline)
            .await?;
        let event = Event::parse(origin, verified.body())?;
        line.call_id = ["call_id", "call_sid"]
            .iter()
            .find_map(|name| Some(event.data()[name].as_str()?.to_owned()));
        line.event_type = Some(event.sent_type);
        line.event_id = Some(event.id);
        let queued = QueuedEvent {
            bulk: false,
            source: origin.name().into(),
            received_at: self.clock.real(),
            correlation_id: line.correlation_id.clone(),
            body: verified.body().to_vec(),
        };
        let sent = deadline.attempt(self.queue.send(queued.encode())).await;
        sent.map_err(|cause| Refusal::Unavailable(Failure::new("queue", cause)))
    }
}
