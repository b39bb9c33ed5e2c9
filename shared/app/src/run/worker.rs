//! Runs an app's event handlers and jobs, always with its latest config.

use std::sync::Arc;

use futures_util::future::join_all;
use jiff::Timestamp;
use orbit_hooks_backend::{Delivery, Failure, Item, Queue};
use orbit_hooks_records::Records;
use tokio::time::Instant;

use super::{
    Host,
    batch::{BATCH_MS, Batch},
    dispatch::{Dispatch, Lane},
    live::Live,
};
use crate::{
    app::App, context::SecretReader, deadline::Deadline, error::StartError, events::NoRules,
};

/// Runs an app's event handlers and jobs.
///
/// It trusts its queue, which only [`Ingress`](crate::hosting::Ingress) and the table may write to.
pub struct Worker {
    pub(crate) live: Arc<Live>,
    host: Host,
    table: Records,
    queue: Arc<dyn Queue>,
}

impl Worker {
    /// Starts `app` on a host that has a table and a queue.
    pub fn new(app: App, host: &Host) -> Result<Self, StartError> {
        let live = Live::start(app, host)?;
        let missing = || Failure("the worker needs a table and a queue".into());
        let (table, queue) = host
            .get_table()
            .zip(host.queue.clone())
            .ok_or_else(missing)?;
        Ok(Self {
            live,
            host: host.clone(),
            table,
            queue,
        })
    }

    /// Queues a record from the table's stream, if the app has an outbox for it.
    pub async fn announce(&self, item: &Item) -> Result<(), Failure> {
        match self.live.current().app.outboxes.message_for(item) {
            Some(queued) => self.queue.send(queued.encode()).await,
            None => Ok(()),
        }
    }

    /// Runs the jobs that are due at `tick`, side by side. Call it once a minute. Returns the failures.
    pub async fn run_jobs(&self, tick: Timestamp) -> Vec<String> {
        let runtime = match self.live.up_to_date().await {
            Ok(runtime) => runtime,
            Err(cause) => return vec![format!("config: {cause}")],
        };
        let context = runtime.context(
            SecretReader::Worker,
            Deadline::after(Instant::now(), BATCH_MS),
        );
        let runs = runtime
            .app
            .jobs
            .iter()
            .map(|job| job.run_if_due(&self.table, context.clone(), tick));
        join_all(runs).await.into_iter().flatten().collect()
    }

    /// Returns, for each delivery, whether it is done with. The others must stay on the queue.
    pub async fn process(&self, deliveries: &[Delivery]) -> Vec<bool> {
        self.process_from(Lane::Events, Some(&*self.queue), deliveries)
            .await
    }

    /// As [`Worker::process`], for messages from the [delivery queue](Host::delivery_queue).
    pub async fn process_deliveries(&self, deliveries: &[Delivery]) -> Vec<bool> {
        self.process_from(
            Lane::Deliveries,
            self.host.delivery_queue.as_deref(),
            deliveries,
        )
        .await
    }

    /// As [`Worker::process`], for messages from the [urgent queue](Host::urgent_queue).
    pub async fn process_urgent(&self, deliveries: &[Delivery]) -> Vec<bool> {
        self.process_from(Lane::Urgent, self.host.urgent_queue.as_deref(), deliveries)
            .await
    }

    async fn process_from(
        &self,
        lane: Lane,
        from: Option<&dyn Queue>,
        deliveries: &[Delivery],
    ) -> Vec<bool> {
        let latest = self.live.up_to_date().await;
        let runtime = &*latest.clone().unwrap_or_else(|_| self.live.current());
        let batch = Batch(Dispatch {
            runtime,
            rules: runtime.app.event_rules.as_deref().unwrap_or(&NoRules),
            table: &self.table,
            host: &self.host,
            lane,
            from: from.unwrap_or(&*self.queue),
            deadline: Deadline::after(Instant::now(), BATCH_MS),
        });
        match latest {
            Ok(_) => batch.process(deliveries).await,
            // An older config could lack a forward, and an event that is finished is never sent again.
            Err(cause) => batch.postpone(deliveries, &cause).await,
        }
    }
}
