//! Takes events off the queue, updates state, and delivers them.
//!
//! An event's change is committed together with a note that it was applied. Its deliveries are
//! noted afterwards, and only an event that reached every destination counts as a duplicate. So a
//! crash at any point repeats a delivery at worst, under the same id.
//!
//! No change waits for a handler: a batch's changes all come first, and where there is a delivery queue,
//! handlers are run from that.

use std::{collections::HashMap, sync::Arc, time::Duration};

use futures_util::future::{BoxFuture, join_all};
use jiff::Timestamp;
use orbit_hooks_backend::{Bus, Delivery, Failure, Item, Queue, QueuedEvent};
use orbit_hooks_protocol::{Event, Origin};
use orbit_hooks_records::{
    Records,
    ledger::{Ledger, Progress},
};
use tokio::time::Instant;

use super::{Host, attempt::Attempt, runtime::Runtime};
use crate::{
    app::App,
    context::SecretReader,
    deadline::Deadline,
    error::{Error, StartError},
    events::{EventRules, NoRules, Outgoing},
    log::EventLine,
};

/// Inside the function's 60 s, so that a batch with one stuck message still reports the others.
const BATCH_MS: u32 = 45_000;
const DESTINATION_TIMEOUT: Duration = Duration::from_secs(15);
const BUS: &str = "bus";

type Message = Result<(QueuedEvent, Option<Event>), Failure>;

/// An event whose change is stored, ready to go out.
struct Applied {
    outgoing: Arc<Outgoing>,
    progress: Progress,
}

/// One batch, and the queues that it came from and may go on to.
#[derive(Clone, Copy)]
struct Batch<'a> {
    from: &'a dyn Queue,
    onward: Option<&'a dyn Queue>,
    deadline: Deadline,
}

/// Runs an app's event handlers and jobs.
///
/// It trusts its queue, which only [`Ingress`](crate::Ingress) and the table may write to.
pub struct Worker {
    runtime: Runtime,
    rules: Arc<dyn EventRules>,
    table: Records,
    queue: Arc<dyn Queue>,
    delivery_queue: Option<Arc<dyn Queue>>,
    bus: Option<Arc<dyn Bus>>,
    max_attempts: u32,
}

impl Worker {
    /// Starts `app` on a host that has a table and a queue.
    pub fn new(app: App, host: &Host) -> Result<Self, StartError> {
        let runtime = Runtime::start(app, host)?;
        let missing = || Failure("the worker needs a table and a queue".into());
        let (store, queue) = host.store.clone().zip(host.queue.clone()).ok_or_else(missing)?;
        Ok(Self {
            rules: runtime.app.event_rules.clone().unwrap_or_else(|| Arc::new(NoRules)),
            table: Records::new(store, host.clock),
            delivery_queue: host.delivery_queue.clone(),
            bus: host.bus.clone(),
            max_attempts: host.max_attempts,
            runtime,
            queue,
        })
    }

    /// Queues a record from the table's stream, which then goes the way of any other event.
    pub async fn announce(&self, item: &Item) -> Result<(), Failure> {
        self.queue.send(QueuedEvent::announcing(item).encode()).await
    }

    /// Runs the jobs that are due at `tick`, side by side. Call it once a minute. Returns the failures.
    pub async fn run_jobs(&self, tick: Timestamp) -> Vec<String> {
        let context = self.runtime.context(SecretReader::Worker, Deadline::after(Instant::now(), BATCH_MS));
        let runs = self.runtime.app.jobs.iter().map(|job| job.run_if_due(&self.table, context.clone(), tick));
        join_all(runs).await.into_iter().flatten().collect()
    }

    /// The event in a queue message. `None` for one that nobody needs to hear of.
    fn read(&self, delivery: &Delivery) -> Message {
        let queued = QueuedEvent::decode(&delivery.message)?;
        let unreadable = |cause: &dyn std::fmt::Display| Failure::new("queue message", cause);
        let origin = Origin::named(&queued.source).ok_or_else(|| unreadable(&"its source is unknown"))?;
        let event = match self.runtime.app.event_readers.iter().find(|(other, _)| *other == origin) {
            Some((_, read)) => read(&queued.body).map_err(|cause| unreadable(&cause))?,
            None => Some(Event::parse(origin, &queued.body).map_err(|cause| unreadable(&cause))?),
        };
        Ok((queued, event))
    }

    /// Returns, for each delivery, whether it is done with. The others must stay on the queue.
    pub async fn process(&self, deliveries: &[Delivery]) -> Vec<bool> {
        self.process_from(&*self.queue, self.delivery_queue.as_deref(), deliveries).await
    }

    /// As [`Worker::process`], for messages from the [delivery queue](Host::delivery_queue).
    pub async fn process_deliveries(&self, deliveries: &[Delivery]) -> Vec<bool> {
        self.process_from(self.delivery_queue.as_deref().unwrap_or(&*self.queue), None, deliveries).await
    }

    async fn process_from(
        &self,
        from: &dyn Queue,
        onward: Option<&dyn Queue>,
        deliveries: &[Delivery],
    ) -> Vec<bool> {
        let batch = Batch { from, onward, deadline: Deadline::after(Instant::now(), BATCH_MS) };
        // Copies of one event take turns, so that the second finds the first finished.
        let mut turns: HashMap<_, Vec<_>> = HashMap::new();
        for (position, message) in deliveries.iter().map(|delivery| self.read(delivery)).enumerate() {
            let event = message.as_ref().ok().and_then(|(_, event)| event.as_ref());
            let order = event.map(|event| self.rules.order(event)).unwrap_or_default();
            let subject = order.subject.or_else(|| event.map(|event| event.id.clone()));
            turns.entry(subject).or_default().push(((order.rank, position), message));
        }
        let mut turns: Vec<_> = turns.into_values().collect();
        turns.iter_mut().for_each(|related| related.sort_by_key(|(order, _)| *order));
        turns.sort_by_key(|related| related[0].0.1);
        let outcomes = join_all(turns.into_iter().map(|related| async move {
            // Each is applied again in its turn, which reports a failure and is otherwise one read.
            for (_, message) in related.iter().filter(|_| related.len() > 1 && onward.is_none()) {
                if let Ok((queued, Some(event))) = message {
                    let _ = batch.deadline.run(self.apply(event, queued.received_at)).await;
                }
            }
            let mut outcomes = Vec::new();
            for ((_, position), message) in related {
                outcomes.push((position, self.settle(batch, &deliveries[position], message).await));
            }
            outcomes
        }));
        let mut outcomes = outcomes.await.concat();
        outcomes.sort_unstable();
        outcomes.into_iter().map(|(_, done)| done).collect()
    }

    async fn settle(&self, batch: Batch<'_>, delivery: &Delivery, message: Message) -> bool {
        let line = EventLine {
            started: Instant::now(),
            attempt: delivery.attempt,
            correlation_id: None,
            event: None,
        };
        let wait = match message {
            Ok((_, None)) => return true,
            Ok((queued, Some(event))) => {
                let outcome =
                    batch.deadline.run(self.handle(batch, delivery, &event, queued.received_at)).await;
                let line =
                    EventLine { correlation_id: Some(&queued.correlation_id), event: Some(&event), ..line };
                match outcome.unwrap_or_else(|cause| Err(Attempt::failed_at("worker", cause))) {
                    Ok(outcome) => {
                        line.write(Ok(outcome));
                        return true;
                    }
                    Err(attempt) => {
                        line.write(Err(&attempt.failure().unwrap_or_default()));
                        attempt.wait(delivery.attempt)
                    }
                }
            }
            // Waiting will not make it readable.
            Err(failure) => {
                line.write(Err(&failure.0));
                Duration::from_secs(1)
            }
        };
        let wait = if delivery.attempt >= self.max_attempts { Duration::ZERO } else { wait };
        // If this fails, the queue's own visibility timeout applies.
        let _ = Deadline::after(Instant::now(), 2000).run(batch.from.delay(&delivery.receipt, wait)).await;
        false
    }

    fn ledger(&self, event: &Event) -> Ledger<'_> {
        Ledger::of(&self.table, event.origin.name(), &event.id, self.rules.days_remembered())
    }

    async fn apply(
        &self,
        event: &Event,
        received_at: Timestamp,
    ) -> Result<Progress, orbit_hooks_records::Error> {
        self.ledger(event).apply_once(|| self.rules.writes(&self.table, event, received_at)).await
    }

    async fn handle(
        &self,
        batch: Batch<'_>,
        delivery: &Delivery,
        event: &Event,
        received_at: Timestamp,
    ) -> Result<&'static str, Attempt> {
        let (ledger, deadline) = (self.ledger(event), batch.deadline.at_most(DESTINATION_TIMEOUT));
        let has_handlers = self.runtime.app.destinations.iter().any(|destination| destination.wants(event));
        let attempt = match (self.prepare(event, received_at).await, batch.onward.filter(|_| has_handlers)) {
            (Ok(None), _) => return Ok("duplicate"),
            (Ok(Some(applied)), Some(onward)) => {
                // The bus need not wait for handlers either. If it fails, it is tried again with them.
                let delivered = self.deliver(&applied, |name| name == BUS, deadline).await.delivered;
                if !delivered.is_empty() {
                    let _ = ledger.note(|progress| progress.delivered.extend(delivered.clone())).await;
                }
                match onward.send(delivery.message.clone()).await {
                    Ok(()) => return Ok("applied"),
                    Err(cause) => Attempt::failed_at("delivery queue", cause),
                }
            }
            (Ok(Some(mut applied)), None) => {
                if delivery.attempt <= 1 {
                    applied.progress.refused.clear();
                }
                self.deliver(&applied, |_| true, deadline).await
            }
            (Err(cause), _) => Attempt::failed_at("state", cause),
        };
        match ledger.note(|progress| attempt.note(progress)).await {
            _ if attempt.failure().is_some() => Err(attempt),
            Ok(()) => Ok("published"),
            Err(cause) => Err(Attempt::failed_at("state", cause)),
        }
    }

    /// Applies and redacts the event. `None` for one that every destination has already.
    async fn prepare(
        &self,
        event: &Event,
        received_at: Timestamp,
    ) -> Result<Option<Applied>, orbit_hooks_records::Error> {
        let progress = self.apply(event, received_at).await?;
        if progress.finished {
            return Ok(None);
        }
        let mut outgoing = Outgoing { event: event.clone(), received_at, redacted: false };
        if let Some(data) = self.rules.redacted(&self.table, event, received_at).await? {
            outgoing.event.set_data(data);
            outgoing.redacted = true;
        }
        Ok(Some(Applied { outgoing: Arc::new(outgoing), progress }))
    }

    /// Tries each of the `chosen` destinations that is still owed the event.
    async fn deliver(&self, applied: &Applied, chosen: impl Fn(&str) -> bool, deadline: Deadline) -> Attempt {
        let (Applied { outgoing, progress }, context) =
            (applied, &self.runtime.context(SecretReader::Worker, deadline));
        let mut sends: Vec<(&str, BoxFuture<'_, Result<(), Error>>)> = Vec::new();
        if let Some(bus) = &self.bus {
            sends.push((BUS, Box::pin(async { Ok(bus.publish(&outgoing.for_bus()).await?) })));
        }
        for destination in self.runtime.app.destinations.iter().filter(|it| it.wants(&outgoing.event)) {
            let send = async move {
                if progress.refused.contains(&destination.name) {
                    return Err(Error::new("refused it for good").permanent());
                }
                (destination.run)(outgoing.clone(), context.clone()).await
            };
            sends.push((&destination.name, Box::pin(send)));
        }
        sends.retain(|(name, _)| chosen(name) && !progress.delivered.contains(*name));
        let (names, sends): (Vec<_>, Vec<_>) =
            sends.into_iter().map(|(name, send)| (name, deadline.run(send))).unzip();
        let mut attempt = Attempt::default();
        for (name, outcome) in names.into_iter().zip(join_all(sends).await) {
            attempt.add(name, outcome.unwrap_or_else(|interrupted| Err(Error::new(interrupted))));
        }
        attempt
    }
}
