//! Verifies an Orbit or Edesy event and queues it. Only a queued event is acknowledged.

use std::sync::Arc;

use orbit_hooks_backend::{Failure, Queue, QueuedEvent};
use orbit_hooks_business::Clock;
use orbit_hooks_protocol::{Event, Origin};

use crate::{
    Gate, Request, Response,
    answer::{Refusal, respond},
    deadline::Deadline,
    log::RequestLine,
};

/// Well inside the vendors' 30 s, so that they see the 503 and retry.
const DEADLINE_MS: u32 = 5000;

/// A source without a gate answers 404.
pub struct Ingress {
    pub orbit: Option<Gate>,
    pub edesy: Option<Gate>,
    pub queue: Arc<dyn Queue>,
    pub clock: Clock,
}

impl Ingress {
    pub async fn handle(&self, request: &Request<'_>) -> Response {
        let mut line = RequestLine::start("orbit-events", request);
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
        let verified = gate.as_ref().ok_or(Refusal::NotFound)?.admit(request, deadline).await?;
        let event = Event::parse(origin, verified.body())?;
        line.call_id =
            ["call_id", "call_sid"].iter().find_map(|name| Some(event.data()[name].as_str()?.to_owned()));
        (line.event_type, line.event_id) = (Some(event.sent_type), Some(event.id));
        let queued = QueuedEvent {
            source: origin.name().into(),
            received_at: self.clock.real(),
            correlation_id: line.correlation_id.clone(),
            body: verified.body().to_vec(),
        };
        let sent = deadline.attempt(self.queue.send(queued.encode())).await;
        sent.map_err(|cause| Refusal::Unavailable(Failure::new("queue", cause)))
    }
}
