//! Runs an app on one machine, over a SQLite file. `orbit-hooks serve` is built on it.

use std::{collections::HashMap, path::Path, sync::Arc, time::Duration};

use futures_util::{StreamExt, stream::FuturesUnordered};
use jiff::Timestamp;
use orbit_hooks_backend::Failure;
use orbit_hooks_backend_local::{Database, LocalSecrets};
use orbit_hooks_records::Clock;
use orbit_hooks_verify::Source;
use tokio::time::sleep;

use crate::{
    app::App,
    error::StartError,
    job::TICK,
    log,
    run::{Host, Worker},
    secrets::Vault,
};

const POLL: Duration = Duration::from_millis(100);
/// For each destination, so that none has to wait for another's backlog.
const BATCHES_AT_ONCE: usize = 2;

/// A data folder: the table and the queue in one SQLite file, and the secrets in files beside it.
///
/// ```no_run
/// use orbit_hooks_app::{App, local::DataFolder};
///
/// # async fn serve(app: App) -> Result<(), Box<dyn std::error::Error>> {
/// let data = DataFolder::open(".orbit-hooks".as_ref())?;
/// tokio::spawn(data.worker(app.clone(), &data.host())?);
/// let router: axum::Router = axum::Router::new().nest_service("/voice", app.service(&data.host()).await?);
/// # Ok(()) }
/// ```
pub struct DataFolder {
    database: Database,
    vault: Arc<Vault>,
}

fn logged<T>(outcome: Result<T, Failure>) -> Option<T> {
    outcome
        .inspect_err(|failure| log::warn("the local queue failed", failure))
        .ok()
}

impl DataFolder {
    /// Makes the folder if it is missing. Each vendor's signing secret is generated on first use.
    pub fn open(folder: &Path) -> Result<Self, Failure> {
        let vault = Vault::new(
            Arc::new(LocalSecrets::new(folder)),
            LocalSecrets::PREFIX,
            Clock::default(),
        );
        Ok(Self {
            database: Database::open(folder)?,
            vault,
        })
    }

    /// The file that holds its table and its queues.
    pub fn database(&self) -> &Database {
        &self.database
    }

    /// A host with its table, its queues and its secrets, and no bus.
    pub fn host(&self) -> Host {
        let database = Arc::new(self.database.clone());
        let host = Host::new(self.vault.clone())
            .table(database.clone())
            .queue(database);
        let host = host.delivery_queue(Arc::new(self.database.delivery_queue()));
        Source::ALL.iter().fold(host, |host, &source| {
            host.signing_secret(source, source.name())
        })
    }

    /// Does for `app` what Lambda does on AWS: hands it queued events, and runs its jobs each minute.
    /// The future runs until it is dropped.
    pub fn worker(
        &self,
        app: App,
        host: &Host,
    ) -> Result<impl Future<Output = ()> + Send + use<>, StartError> {
        let worker = Worker::new(app, host)?;
        let database = self.database.clone();
        let host = host.clone();
        Ok(async move {
            logged(database.resume().await);
            let deliveries = database.delivery_queue();
            tokio::join!(
                empty_queue(&database, host.max_attempts, &worker, false),
                empty_queue(&deliveries, host.max_attempts, &worker, true),
                tick(&database, &worker, host.clock)
            );
        })
    }
}

async fn empty_queue(database: &Database, max_attempts: u32, worker: &Worker, of_deliveries: bool) {
    let work_on = |destination: String| async move {
        let batch = logged(database.receive(&destination, max_attempts).await).unwrap_or_default();
        if batch.is_empty() {
            // Also after a failure, which must not become a busy loop.
            sleep(POLL).await;
            return destination;
        }
        let done = if of_deliveries {
            worker.process_deliveries(&batch).await
        } else {
            worker.process(&batch).await
        };
        let finished = batch.into_iter().zip(done).filter(|(_, done)| *done);
        logged(
            database
                .acknowledge(finished.map(|(delivery, _)| delivery.receipt).collect())
                .await,
        );
        destination
    };
    let mut batches = FuturesUnordered::new();
    let mut running: HashMap<String, usize> = HashMap::new();
    loop {
        for destination in logged(database.destinations_due().await).unwrap_or_default() {
            let count = running.entry(destination.clone()).or_default();
            if *count < BATCHES_AT_ONCE {
                *count += 1;
                batches.push(work_on(destination));
            }
        }
        tokio::select! {
            Some(destination) = batches.next() => *running.entry(destination).or_insert(1) -= 1,
            () = sleep(POLL) => {}
        }
    }
}

async fn tick(database: &Database, worker: &Worker, clock: Clock) {
    loop {
        logged(database.sweep(Timestamp::now()).await);
        worker.run_jobs(clock.real()).await;
        let into_minute = Timestamp::now().as_second().unsigned_abs() % TICK.as_secs();
        sleep(TICK - Duration::from_secs(into_minute)).await;
    }
}
