//! Takes events off the queue, updates state, and delivers them.
//!
//! An event's change is committed together with a note that it was applied. Its deliveries are
//! noted afterwards, and only an event that reached every destination counts as a duplicate. So a
//! crash at any point repeats a delivery at worst, under the same id.

use std::{collections::HashMap, sync::Arc, time::Duration};

use futures_util::future::{BoxFuture, join_all};
use jiff::Timestamp;
use orbit_hooks_backend::{Bus, Delivery, Failure, Item, Queue, QueuedEvent};
use orbit_hooks_protocol::{Event, Origin};
use orbit_hooks_records::{Records, ledger::Ledger};
use tokio::time::Instant;

use super::{Host, runtime::Runtime};
use crate::{
    app::App,
    context::SecretReader,
    deadline::Deadline,
    error::{Error, StartError},
    events::{EventRules, NoRules, Outgoing},
    log::EventLine,
};

/// The waits between attempts: about three and a half hours in all.
const RETRY_SECONDS: [u64; 7] = [2, 10, 60, 300, 900, 3600, 7200];
/// Inside the function's 60 s, so that a batch with one stuck message still reports the others.
const BATCH_MS: u32 = 45_000;
const DESTINATION_TIMEOUT: Duration = Duration::from_secs(15);

/// Runs an app's event handlers and jobs.
///
/// It trusts its queue, which only [`Ingress`](crate::Ingress) and the table may write to.
pub struct Worker {
    runtime: Runtime,
    rules: Arc<dyn EventRules>,
    table: Records,
    queue: Arc<dyn Queue>,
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
    fn read(&self, delivery: &Delivery) -> Result<(QueuedEvent, Option<Event>), Failure> {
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
        let deadline = Deadline::after(Instant::now(), BATCH_MS);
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
            Ok((queued, Some(event))) => {
                let outcome = deadline.attempt(self.handle(&event, queued.received_at, deadline)).await;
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
        event: &Event,
        received_at: Timestamp,
        deadline: Deadline,
    ) -> Result<&'static str, String> {
        let ledger = Ledger::of(&self.table, event.origin.name(), &event.id, self.rules.days_remembered());
        let (delivered, failures) = match self.prepare(&ledger, event, received_at).await {
            Ok(None) => return Ok("duplicate"),
            Ok(Some((outgoing, done))) => {
                self.deliver(outgoing, &done, deadline.at_most(DESTINATION_TIMEOUT)).await
            }
            Err(error) => (Vec::new(), vec![format!("state: {error}")]),
        };
        let failure = Some(failures.join("; ")).filter(|_| !failures.is_empty());
        let noted = ledger.note_attempt(&delivered, failure.as_deref()).await;
        failure.map_or_else(|| noted.map(|()| "published").map_err(|error| error.to_string()), Err)
    }

    /// Applies the event. Returns it ready to go out, with the destinations that already have it.
    async fn prepare(
        &self,
        ledger: &Ledger<'_>,
        event: &Event,
        received_at: Timestamp,
    ) -> Result<Option<(Arc<Outgoing>, Vec<String>)>, orbit_hooks_records::Error> {
        let progress = ledger.apply_once(|| self.rules.writes(&self.table, event, received_at)).await?;
        if progress.finished {
            return Ok(None);
        }
        let mut outgoing = Outgoing { event: event.clone(), received_at, redacted: false };
        if let Some(data) = self.rules.redacted(&self.table, event, received_at).await? {
            outgoing.event.set_data(data);
            outgoing.redacted = true;
        }
        Ok(Some((Arc::new(outgoing), progress.delivered.into_iter().collect())))
    }

    /// Tries every destination that is still owed the event. Returns those that took it, and why
    /// the others did not.
    async fn deliver(
        &self,
        outgoing: Arc<Outgoing>,
        done: &[String],
        deadline: Deadline,
    ) -> (Vec<String>, Vec<String>) {
        let (outgoing, context) = (&outgoing, &self.runtime.context(SecretReader::Worker, deadline));
        let mut sends: Vec<(&str, BoxFuture<'_, Result<(), Error>>)> = Vec::new();
        if let Some(bus) = &self.bus {
            sends.push(("bus", Box::pin(async { Ok(bus.publish(&outgoing.for_bus()).await?) })));
        }
        for destination in self.runtime.app.destinations.iter().filter(|it| it.wants(&outgoing.event)) {
            let send = async move { (destination.run)(outgoing.clone(), context.clone()).await };
            sends.push((&destination.name, Box::pin(send)));
        }
        sends.retain(|(name, _)| !done.iter().any(|other| other == name));
        let (names, sends): (Vec<_>, Vec<_>) =
            sends.into_iter().map(|(name, send)| (name, deadline.attempt(send))).unzip();
        let (mut delivered, mut failures) = (Vec::new(), Vec::new());
        for (name, outcome) in names.into_iter().zip(join_all(sends).await) {
            match outcome {
                Ok(()) => delivered.push(name.to_owned()),
                Err(cause) => failures.push(format!("{name}: {cause}")),
            }
        }
        (delivered, failures)
    }
}
