//! Works through one batch from a queue: what runs side by side, what takes turns, and what is retried when.

use std::{collections::HashMap, time::Duration};

use futures_util::future::join_all;
use orbit_hooks_backend::{Delivery, Failure, QueuedEvent, Routing, SetAside};
use tokio::time::Instant;

use super::{
    attempt::Attempt,
    dispatch::{Dispatch, Lane, Message},
    turns::{self, Turn},
};
use crate::{
    deadline::Deadline,
    log::{self, EventLine},
};

/// Inside the function's 60 s, so that a batch with one stuck message still reports the others.
pub(super) const BATCH_MS: u32 = 45_000;
/// A message that was set aside looks new to the queue, so the queue's own alarm cannot see it grow old.
const LATE_AFTER: Duration = Duration::from_secs(3600);

/// A message, and its place in the batch.
struct Entry<'a> {
    position: usize,
    delivery: &'a Delivery,
    /// `None` for an event that nobody needs to hear of.
    message: Result<Option<Message>, Failure>,
}

impl Entry<'_> {
    fn message(&self) -> Option<&Message> {
        self.message.as_ref().ok()?.as_ref()
    }
}

/// A place in the batch, and whether its message is done with.
type Outcome = (usize, bool);

/// For the small calls around a delivery, which must be made even when the batch's time is up.
fn briefly() -> Deadline {
    Deadline::after(Instant::now(), 2000)
}

pub(super) struct Batch<'a>(pub(super) Dispatch<'a>);

impl Batch<'_> {
    fn read(&self, delivery: &Delivery) -> Result<Option<Message>, Failure> {
        let queued = QueuedEvent::decode(&delivery.message)?;
        let Some(event) = self.0.runtime.app.outboxes.event_in(&queued)? else {
            return Ok(None);
        };
        let mut routing = Routing::of(&delivery.message);
        // A destination that is gone may have been renamed, so its message is for all that lack the event.
        routing
            .destination
            .take_if(|name| !self.0.destinations_of(&event).contains(&name.as_str()));
        // A dead letter comes back through the first queue, and starts afresh.
        routing.set_aside.take_if(|_| self.0.lane == Lane::Events);
        let attempt = delivery.attempt + routing.set_aside.map_or(0, |earlier| earlier.attempts);
        Ok(Some(Message {
            queued,
            event,
            routing,
            attempt,
        }))
    }

    /// Leaves every event on the queue for a later attempt, because the config is not known.
    pub(super) async fn postpone(&self, deliveries: &[Delivery], cause: &str) -> Vec<bool> {
        let attempt = &Attempt::failed_at("config", cause);
        let postpone = async |delivery| {
            EventLine::of(delivery).write(Err(&attempt.failure().unwrap_or_default()));
            self.retry(delivery, delivery.attempt, attempt.wait(delivery.attempt))
                .await;
            false
        };
        join_all(deliveries.iter().map(postpone)).await
    }

    pub(super) async fn process(&self, deliveries: &[Delivery]) -> Vec<bool> {
        let mut groups: Vec<(Option<String>, Vec<Entry<'_>>)> = Vec::new();
        for (position, delivery) in deliveries.iter().enumerate() {
            let entry = Entry {
                position,
                delivery,
                message: self.read(delivery),
            };
            let destination = entry
                .message()
                .and_then(|message| message.routing.destination.clone());
            match groups.iter_mut().find(|(other, _)| *other == destination) {
                Some((_, entries)) => entries.push(entry),
                None => groups.push((destination, vec![entry])),
            }
        }
        let groups = groups
            .iter()
            .map(|(name, entries)| self.in_turn(name.as_deref(), entries));
        let mut outcomes = join_all(groups).await.concat();
        outcomes.sort_unstable();
        outcomes.into_iter().map(|(_, done)| done).collect()
    }

    /// Works on one destination's messages, or sets them aside if it has its share of the instances.
    async fn in_turn(&self, destination: Option<&str>, entries: &[Entry<'_>]) -> Vec<Outcome> {
        let (destination, instances) =
            match (self.0.lane, destination, self.0.host.delivery_concurrency) {
                (Lane::Deliveries, Some(destination), Some(instances @ 2..)) => {
                    (destination, instances)
                }
                _ => return self.by_subject(entries).await,
            };
        let turn = Turn::at(self.0.table, destination);
        // If the table cannot say, delivering comes before fairness.
        if briefly()
            .attempt(turn.take(instances - 1, self.0.deadline.remaining()))
            .await
            == Ok(false)
        {
            return join_all(entries.iter().map(|entry| self.set_aside(entry))).await;
        }
        let outcomes = self.by_subject(entries).await;
        if let Err(cause) = briefly().attempt(turn.end()).await {
            log::warn("a destination's turn was left to run out", cause);
        }
        outcomes
    }

    /// Queues a message again for later, which costs it no attempt.
    async fn set_aside(&self, entry: &Entry<'_>) -> Outcome {
        // One with no attempts left calls nothing, and is on its way to the dead letters.
        let Some(message) = entry.message().filter(|message| !self.is_spent(message)) else {
            return self.settle(entry).await;
        };
        let now = self.0.table.clock().real();
        let since = match message.routing.set_aside {
            Some(earlier) if entry.delivery.attempt <= 1 => earlier.since,
            _ => now,
        };
        let waited = now.duration_since(since).try_into().unwrap_or_default();
        if waited >= LATE_AFTER {
            log::late_line(message.routing.destination.as_deref());
        }
        let set_aside = Some(SetAside {
            since,
            attempts: message.attempt.saturating_sub(1),
        });
        let again = message.queued.encode_with(Routing {
            set_aside,
            ..message.routing.clone()
        });
        match briefly()
            .attempt(self.0.from.send_after(again, turns::delay_after(waited)))
            .await
        {
            Ok(()) => (entry.position, true),
            Err(_) => self.settle(entry).await,
        }
    }

    /// Whether it has used its attempts although the queue, which counted afresh, has handed it out again.
    fn is_spent(&self, message: &Message) -> bool {
        message.routing.set_aside.is_some() && message.attempt > self.0.host.max_attempts
    }

    /// Events of one subject go one after another. So do copies of one event, so that the second finds the
    /// first finished.
    async fn by_subject(&self, entries: &[Entry<'_>]) -> Vec<Outcome> {
        let mut subjects: HashMap<_, Vec<_>> = HashMap::new();
        for entry in entries {
            let event = entry.message().map(|message| &message.event);
            let order = event
                .map(|event| self.0.rules.order(event))
                .unwrap_or_default();
            let subject = order
                .subject
                .or_else(|| event.map(|event| event.id.clone()));
            subjects
                .entry(subject)
                .or_default()
                .push((order.rank, entry));
        }
        let mut subjects: Vec<_> = subjects.into_values().collect();
        subjects
            .iter_mut()
            .for_each(|related| related.sort_by_key(|(rank, entry)| (*rank, entry.position)));
        subjects.sort_by_key(|related| related[0].1.position);
        join_all(subjects.iter().map(|related| self.in_order(related)))
            .await
            .concat()
    }

    async fn in_order(&self, related: &[(u8, &Entry<'_>)]) -> Vec<Outcome> {
        // Where handlers run here, all changes come first. Each is applied again in its turn, which reports
        // a failure and is otherwise one read.
        if related.len() > 1 && self.0.onward().is_none() {
            for (_, entry) in related {
                if let Some(Message { queued, event, .. }) = entry.message() {
                    let _ = self
                        .0
                        .deadline
                        .run(self.0.apply(event, queued.received_at))
                        .await;
                }
            }
        }
        let mut outcomes = Vec::new();
        for (_, entry) in related {
            outcomes.push(self.settle(entry).await);
        }
        outcomes
    }

    async fn settle(&self, entry: &Entry<'_>) -> Outcome {
        let line = EventLine::of(entry.delivery);
        let number = entry
            .message()
            .map_or(entry.delivery.attempt, |message| message.attempt);
        let wait = match &entry.message {
            Ok(None) => return (entry.position, true),
            Ok(Some(message)) if self.is_spent(message) => Duration::ZERO,
            Ok(Some(message)) => {
                let outcome = self.0.deadline.run(self.0.handle(message)).await;
                let line = EventLine {
                    correlation_id: Some(&message.queued.correlation_id),
                    event: Some(&message.event),
                    destination: message.routing.destination.as_deref(),
                    attempt: number,
                    ..line
                };
                match outcome.unwrap_or_else(|cause| Err(Attempt::failed_at("worker", cause))) {
                    Ok(outcome) => {
                        line.write(Ok(outcome));
                        return (entry.position, true);
                    }
                    Err(attempt) => {
                        line.write(Err(&attempt.failure().unwrap_or_default()));
                        attempt.wait(number)
                    }
                }
            }
            // Waiting will not make it readable.
            Err(failure) => {
                line.write(Err(&failure.0));
                Duration::from_secs(1)
            }
        };
        self.retry(entry.delivery, number, wait).await;
        (entry.position, false)
    }

    async fn retry(&self, delivery: &Delivery, attempt: u32, wait: Duration) {
        let wait = if attempt >= self.0.host.max_attempts {
            Duration::ZERO
        } else {
            wait
        };
        // If this fails, the queue's own visibility timeout applies.
        let _ = briefly()
            .run(self.0.from.delay(&delivery.receipt, wait))
            .await;
    }
}
