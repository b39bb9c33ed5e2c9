//! Takes one event from its change of state to its destinations.
//!
//! An event's change is committed together with a note that it was applied. Its deliveries are
//! noted afterwards, and only an event that reached every destination counts as a duplicate. So a
//! crash at any point repeats a delivery at worst, under the same id.
//!
//! Where there is a delivery queue, the event goes on as one message for each destination. So no change
//! waits for a handler, and each destination has its own retries.

use std::{sync::Arc, time::Duration};

use futures_util::future::{BoxFuture, join, join_all, try_join};
use jiff::Timestamp;
use orbit_hooks_backend::{Failure, Queue, QueuedEvent, Routing};
use orbit_hooks_protocol::Event;
use orbit_hooks_records::{
    Records,
    ledger::{Ledger, Progress},
};

use super::{Host, attempt::Attempt, runtime::Runtime};
use crate::{
    context::SecretReader,
    deadline::Deadline,
    error::Error,
    events::{Disclosure, EventRules, LINK_WAIT, Outgoing, Redaction},
    log,
};

const DESTINATION_TIMEOUT: Duration = Duration::from_secs(15);
const BUS: &str = "bus";

/// The queue that a batch came from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Lane {
    Events,
    Deliveries,
    Urgent,
}

/// A queue message that has been read.
pub(super) struct Message {
    pub(super) queued: QueuedEvent,
    pub(super) event: Event,
    pub(super) routing: Routing,
    /// From 1, with those that failed before the message was set aside.
    pub(super) attempt: u32,
}

/// An event whose change is stored, ready to go out.
struct Applied {
    outgoing: Arc<Outgoing>,
    progress: Progress,
}

enum Prepared {
    /// Every destination has the event already.
    Duplicate,
    WaitsForLink,
    Ready(Applied),
}

/// The app that handles a batch, and what it runs on.
pub(super) struct Dispatch<'a> {
    pub(super) runtime: &'a Runtime,
    pub(super) rules: &'a dyn EventRules,
    pub(super) table: &'a Records,
    pub(super) host: &'a Host,
    pub(super) lane: Lane,
    pub(super) from: &'a dyn Queue,
    pub(super) deadline: Deadline,
}

impl Dispatch<'_> {
    /// The queue that events go on to, unless their handlers run here.
    pub(super) fn onward(&self) -> Option<&dyn Queue> {
        if self.lane == Lane::Events {
            self.host.delivery_queue.as_deref()
        } else {
            None
        }
    }

    /// The names of all that must have `event`.
    pub(super) fn destinations_of(&self, event: &Event) -> Vec<&str> {
        let handlers = self
            .runtime
            .app
            .destinations
            .iter()
            .filter(|it| it.wants(event));
        self.host
            .bus
            .iter()
            .map(|_| BUS)
            .chain(handlers.map(|it| it.name.as_str()))
            .collect()
    }

    fn ledger(&self, event: &Event) -> Ledger<'_> {
        Ledger::of(
            self.table,
            event.origin.name(),
            &event.id,
            self.rules.days_remembered(),
        )
    }

    pub(super) async fn apply(
        &self,
        event: &Event,
        received_at: Timestamp,
    ) -> Result<Progress, orbit_hooks_records::Error> {
        self.ledger(event)
            .apply_once(|| self.rules.writes(self.table, event, received_at))
            .await
    }

    /// Returns the outcome for the log, if the message is done with.
    pub(super) async fn handle(&self, message: &Message) -> Result<&'static str, Attempt> {
        let Message {
            queued,
            event,
            routing,
            ..
        } = message;
        let only = routing.destination.as_deref();
        let chosen = |name: &str| only.is_none_or(|only| only == name);
        let attempt = match self
            .prepare(event, queued.received_at, !routing.waited)
            .await
        {
            Ok(Prepared::Duplicate) => return Ok("duplicate"),
            Ok(Prepared::WaitsForLink) if routing.waited => {
                Attempt::failed_at("rules", "asked to wait again")
            }
            Ok(Prepared::WaitsForLink) => {
                let again = queued.encode_with(Routing {
                    waited: true,
                    ..routing.clone()
                });
                match self.from.send_after(again, LINK_WAIT).await {
                    Ok(()) => return Ok("waiting"),
                    Err(cause) => Attempt::failed_at("queue", cause),
                }
            }
            Ok(Prepared::Ready(mut applied)) => {
                let mut handlers = self.destinations_of(event);
                handlers.retain(|name| {
                    *name != BUS && chosen(name) && !applied.progress.delivered.contains(*name)
                });
                match self.onward() {
                    Some(onward) if !handlers.is_empty() => {
                        match self.hand_on(onward, queued, &applied, &handlers).await {
                            Ok(()) => return Ok("applied"),
                            Err(cause) => Attempt::failed_at("delivery queue", cause),
                        }
                    }
                    _ => {
                        if message.attempt <= 1 {
                            applied.progress.refused.clear();
                        }
                        self.deliver(&applied, chosen).await
                    }
                }
            }
            Err(cause) => Attempt::failed_at("state", cause),
        };
        match self.note(event, &attempt, only).await {
            _ if attempt.failure().is_some() => Err(attempt),
            Ok(()) if attempt.skips > 0 && attempt.skips == attempt.delivered.len() => {
                Ok("skipped")
            }
            Ok(()) if only.is_some() && attempt.delivered.is_empty() => Ok("duplicate"),
            Ok(()) => Ok("published"),
            Err(cause) => Err(Attempt::failed_at("state", cause)),
        }
    }

    async fn note(
        &self,
        event: &Event,
        attempt: &Attempt,
        only: Option<&str>,
    ) -> Result<(), orbit_hooks_records::Error> {
        let all = self.destinations_of(event);
        let note = |progress: &mut Progress| {
            attempt.note(progress, only);
            progress.finished |= attempt.failure().is_none()
                && all.iter().all(|name| progress.delivered.contains(*name));
        };
        self.ledger(event).note(note).await
    }

    /// Queues a message for each of `handlers`, and publishes to the bus meanwhile. A bus that fails gets a
    /// message too, so that trying it again repeats nothing else.
    async fn hand_on(
        &self,
        onward: &dyn Queue,
        queued: &QueuedEvent,
        applied: &Applied,
        handlers: &[&str],
    ) -> Result<(), Failure> {
        let message = |name: &str| {
            queued.encode_with(Routing {
                waited: true,
                destination: Some(name.into()),
                set_aside: None,
            })
        };
        let messages = |urgent: bool| -> Vec<_> {
            let chosen = handlers
                .iter()
                .filter(|name| self.runtime.app.urgent.contains(**name) == urgent);
            chosen.map(|name| message(name)).collect()
        };
        let urgent_queue = self.host.urgent_queue.as_deref().unwrap_or(onward);
        let send = try_join(
            urgent_queue.send_all(messages(true)),
            onward.send_all(messages(false)),
        );
        let publish = async {
            let attempt = self.deliver(applied, |name| name == BUS).await;
            let is_noted = attempt.delivered.is_empty()
                || self
                    .note(&applied.outgoing.event, &attempt, Some(BUS))
                    .await
                    .is_ok();
            if attempt.failure().is_none() && is_noted {
                Ok(())
            } else {
                onward.send(message(BUS)).await
            }
        };
        let (sent, published) = join(send, publish).await;
        sent.and(published)
    }

    /// Applies and redacts the event.
    async fn prepare(
        &self,
        event: &Event,
        received_at: Timestamp,
        may_wait: bool,
    ) -> Result<Prepared, orbit_hooks_records::Error> {
        let progress = self.apply(event, received_at).await?;
        if progress.finished {
            return Ok(Prepared::Duplicate);
        }
        let mut outgoing = Outgoing {
            event: event.clone(),
            received_at,
            redaction: None,
            skips: 0.into(),
        };
        match self
            .rules
            .disclosure(self.table, event, received_at, may_wait)
            .await?
        {
            Disclosure::Whole => {}
            Disclosure::Wait => return Ok(Prepared::WaitsForLink),
            Disclosure::Redacted { data, reason } => {
                outgoing.event.set_data(data);
                outgoing.redaction = Some(reason);
            }
        }
        if outgoing.redaction == Some(Redaction::Unlinked) && !progress.withheld {
            self.ledger(event)
                .note(|progress| progress.withheld = true)
                .await?;
            log::withheld_line(event);
        }
        Ok(Prepared::Ready(Applied {
            outgoing: Arc::new(outgoing),
            progress,
        }))
    }

    /// Tries each of the `chosen` destinations that is still owed the event.
    async fn deliver(&self, applied: &Applied, chosen: impl Fn(&str) -> bool) -> Attempt {
        let Applied { outgoing, progress } = applied;
        let deadline = self.deadline.at_most(DESTINATION_TIMEOUT);
        let context = &self.runtime.context(SecretReader::Worker, deadline);
        let mut sends: Vec<(&str, BoxFuture<'_, Result<(), Error>>)> = Vec::new();
        if let Some(bus) = &self.host.bus {
            sends.push((
                BUS,
                Box::pin(async { Ok(bus.publish(&outgoing.for_bus()).await?) }),
            ));
        }
        for destination in self
            .runtime
            .app
            .destinations
            .iter()
            .filter(|it| it.wants(&outgoing.event))
        {
            let send = async move {
                if progress.refused.contains(&destination.name) {
                    let said = progress.refusals.get(&destination.name).map(String::as_str);
                    return Err(Error::new(said.unwrap_or("refused it for good")).permanent());
                }
                (destination.run)(outgoing.clone(), context.clone()).await
            };
            sends.push((&destination.name, Box::pin(send)));
        }
        sends.retain(|(name, _)| chosen(name) && !progress.delivered.contains(*name));
        let (names, sends): (Vec<_>, Vec<_>) = sends
            .into_iter()
            .map(|(name, send)| (name, deadline.run(send)))
            .unzip();
        let mut attempt = Attempt::default();
        for (name, outcome) in names.into_iter().zip(join_all(sends).await) {
            attempt.add(
                name,
                outcome.unwrap_or_else(|interrupted| Err(Error::new(interrupted))),
            );
        }
        attempt.skips = outgoing.skips.load(std::sync::atomic::Ordering::Relaxed);
        attempt
    }
}
