//! Takes events off the queue, updates state, and delivers them.
//!
//! An event's change is committed together with a note that it was applied. Its deliveries are
//! noted afterwards, and only an event that reached every destination counts as a duplicate. So a
//! crash at any point repeats a delivery at worst, under the same id.

mod bookings;
mod changes;
mod forward;
mod outgoing;
mod redact;

use std::{collections::HashMap, sync::Arc, time::Duration};

pub use forward::forwarding_key;
use futures_util::future::{BoxFuture, join_all};
use jiff::Timestamp;
use orbit_hooks_agent_config::{Config, Forward};
use orbit_hooks_backend::{Bus, Delivery, Failure, Item, Queue, QueuedEvent};
use orbit_hooks_business::Business;
use orbit_hooks_protocol::{Event, Origin, catalogue};
use tokio::time::Instant;

use self::{forward::Stalls, outgoing::Outgoing};
use crate::{Vault, deadline::Deadline, log::EventLine, reactions::REACTIONS, user_api::client::Client};

pub const DEFAULT_MAX_ATTEMPTS: u32 = 8;

/// The waits between attempts: about three and a half hours in all.
const RETRY_SECONDS: [u64; 7] = [2, 10, 60, 300, 900, 3600, 7200];
/// Inside the function's 60 s, so that a batch with one stuck message still reports the others.
const BATCH_MS: u32 = 45_000;
const DESTINATION_TIMEOUT: Duration = Duration::from_secs(15);

pub struct Worker {
    business: Business,
    vault: Arc<Vault>,
    queue: Arc<dyn Queue>,
    bus: Arc<dyn Bus>,
    max_attempts: u32,
    client: Client,
    stalls: Stalls,
}

/// The event in a queue message. `None` for a change to a booking that nobody needs to hear of.
pub fn queued_event(config: &Config, queued: &QueuedEvent) -> Result<Option<Event>, Failure> {
    let unreadable = |cause: &dyn std::fmt::Display| Failure::new("queue message", cause);
    match Origin::named(&queued.source).ok_or_else(|| unreadable(&"its source is unknown"))? {
        Origin::Bookings => bookings::event(config, &queued.body).map_err(|cause| unreadable(&cause)),
        origin => Event::parse(origin, &queued.body).map(Some).map_err(|cause| unreadable(&cause)),
    }
}

impl Worker {
    pub fn new(
        business: Business,
        vault: Arc<Vault>,
        queue: Arc<dyn Queue>,
        bus: Arc<dyn Bus>,
        max_attempts: u32,
    ) -> Self {
        Self {
            business,
            vault,
            queue,
            bus,
            max_attempts,
            client: Client::default(),
            stalls: Stalls::default(),
        }
    }

    /// Queues a record from the table's stream, which then goes the way of any other event.
    pub async fn announce(&self, item: &Item) -> Result<(), Failure> {
        self.queue.send(QueuedEvent::announcing(item).encode()).await
    }

    /// Returns, for each delivery, whether it is done with. The others must stay on the queue.
    pub async fn process(&self, deliveries: &[Delivery]) -> Vec<bool> {
        let deadline = Deadline::after(Instant::now(), BATCH_MS);
        let read = |delivery: &Delivery| {
            let queued = QueuedEvent::decode(&delivery.message)?;
            queued_event(self.business.config(), &queued).map(|event| (queued, event))
        };
        // Copies of one event take turns, so that the second finds the first finished. So do one call's
        // events, those with a number first, so that the others can be tied to someone who opted out.
        let mut turns: HashMap<_, Vec<_>> = HashMap::new();
        for (position, message) in deliveries.iter().map(read).enumerate() {
            let event = message.as_ref().ok().and_then(|(_, event)| event.as_ref());
            let ties = event.map(|event| changes::ties(self.business.config(), event)).unwrap_or_default();
            let subject = ties.call_id.or_else(|| event.map(|event| event.id.clone()));
            turns.entry(subject).or_default().push(((ties.numbers.is_empty(), position), message));
        }
        let mut turns: Vec<_> = turns.into_values().collect();
        turns.iter_mut().for_each(|related| related.sort_by_key(|(order, _)| *order));
        turns.sort_by_key(|related| related[0].0.1);
        let outcomes = join_all(turns.into_iter().map(|related| async move {
            let mut outcomes = Vec::new();
            for ((_, position), message) in related {
                outcomes.push((position, self.settle(&deliveries[position], message, deadline).await));
            }
            outcomes
        }));
        let mut outcomes = outcomes.await.concat();
        outcomes.sort_unstable();
        outcomes.into_iter().map(|(_, done)| done).collect()
    }

    async fn settle(
        &self,
        delivery: &Delivery,
        message: Result<(QueuedEvent, Option<Event>), Failure>,
        deadline: Deadline,
    ) -> bool {
        let line = EventLine {
            started: Instant::now(),
            attempt: delivery.attempt,
            correlation_id: None,
            event: None,
        };
        let wait_seconds = match message {
            Ok((_, None)) => return true,
            Ok((queued, Some(mut event))) => {
                let outcome = deadline.attempt(self.handle(&mut event, queued.received_at, deadline)).await;
                let line =
                    EventLine { correlation_id: Some(&queued.correlation_id), event: Some(&event), ..line };
                line.write(outcome.as_deref().map_err(String::as_str));
                if outcome.is_ok() {
                    return true;
                }
                RETRY_SECONDS[(delivery.attempt.max(1) as usize).min(RETRY_SECONDS.len()) - 1]
            }
            // Waiting will not make it readable.
            Err(failure) => {
                line.write(Err(&failure.0));
                1
            }
        };
        let wait = Duration::from_secs(if delivery.attempt >= self.max_attempts { 0 } else { wait_seconds });
        // If this fails, the queue's own visibility timeout applies.
        let _ = Deadline::after(Instant::now(), 2000).run(self.queue.delay(&delivery.receipt, wait)).await;
        false
    }

    async fn handle(
        &self,
        event: &mut Event,
        received_at: Timestamp,
        deadline: Deadline,
    ) -> Result<&'static str, String> {
        let (source, id) = (event.origin.name(), event.id.clone());
        let (delivered, failures) = match self.prepare(event, received_at).await {
            Ok(None) => return Ok("duplicate"),
            Ok(Some((outgoing, done))) => {
                self.deliver(&outgoing, &done, deadline.at_most(DESTINATION_TIMEOUT)).await
            }
            Err(error) => (Vec::new(), vec![format!("state: {error}")]),
        };
        let failure = Some(failures.join("; ")).filter(|_| !failures.is_empty());
        let noted = self.business.note_attempt(source, &id, &delivered, failure.as_deref()).await;
        failure.map_or_else(|| noted.map(|()| "published").map_err(|error| error.to_string()), Err)
    }

    /// Applies the event. Returns it ready to go out, with the destinations that already have it.
    async fn prepare<'a>(
        &self,
        event: &'a mut Event,
        received_at: Timestamp,
    ) -> Result<Option<(Outgoing<'a>, Vec<String>)>, orbit_hooks_business::Error> {
        let (change, at) = changes::of(self.business.config(), event, received_at);
        let progress = self.business.apply_once(event.origin.name(), &event.id, &change, at).await?;
        if progress.finished {
            return Ok(None);
        }
        let mut redacted = false;
        if let Some(data) = redact::without_call_content(event)
            && self.business.is_private(&changes::ties(self.business.config(), event), at).await?
        {
            event.set_data(data);
            redacted = true;
        }
        Ok(Some((Outgoing { event, received_at, redacted }, progress.delivered.into_iter().collect())))
    }

    /// Tries every destination that is still owed the event. Returns those that took it, and why
    /// the others did not.
    async fn deliver(
        &self,
        outgoing: &Outgoing<'_>,
        done: &[String],
        deadline: Deadline,
    ) -> (Vec<String>, Vec<String>) {
        let event = outgoing.event;
        let aliases = catalogue::find(event.origin, event.name()).map_or(&[][..], |entry| entry.aliases);
        let wants =
            |pattern: &str| aliases.iter().chain([&event.name()]).any(|name| Forward::matches(pattern, name));
        let mut destinations: Vec<(String, BoxFuture<'_, Result<(), Failure>>)> =
            vec![("bus".into(), Box::pin(async { self.bus.publish(&outgoing.for_bus()).await }))];
        for (name, forward) in &self.business.config().forward {
            if forward.events.iter().any(|pattern| wants(pattern)) {
                destinations
                    .push((format!("forward.{name}"), Box::pin(self.forward(forward, outgoing, deadline))));
            }
        }
        for reaction in REACTIONS.iter().filter(|reaction| reaction.events.iter().copied().any(wants)) {
            destinations.push((format!("reaction.{}", reaction.name), (reaction.run)(event)));
        }
        destinations.retain(|(name, _)| !done.contains(name));
        let (names, sends): (Vec<_>, Vec<_>) =
            destinations.into_iter().map(|(name, send)| (name, deadline.attempt(send))).unzip();
        let (mut delivered, mut failures) = (Vec::new(), Vec::new());
        for (name, outcome) in names.into_iter().zip(join_all(sends).await) {
            match outcome {
                Ok(()) => delivered.push(name),
                Err(cause) => failures.push(format!("{name}: {cause}")),
            }
        }
        (delivered, failures)
    }
}
