//! What Lambda does for the worker on AWS: hands it messages, and deletes those that it finished.

use std::time::Duration;

use futures_util::{StreamExt, stream};
use jiff::Timestamp;
use orbit_hooks_backend::{Delivery, Failure};
use orbit_hooks_backend_local::Database;
use orbit_hooks_handlers::{Worker, log};
use tokio::time::sleep;

const POLL: Duration = Duration::from_millis(100);
const SWEEP: Duration = Duration::from_secs(60);
/// As in the template, so that one slow forward does not hold up every other event.
const BATCHES_AT_ONCE: usize = 5;

fn logged<T>(outcome: Result<T, Failure>) -> Option<T> {
    outcome.inspect_err(|failure| log::warn("the local queue failed", failure)).ok()
}

async fn next_batch(database: &Database, max_attempts: u32) -> Vec<Delivery> {
    loop {
        match logged(database.receive(max_attempts).await) {
            Some(batch) if !batch.is_empty() => return batch,
            _ => sleep(POLL).await,
        }
    }
}

/// Runs until it is dropped.
pub(super) async fn work(database: &Database, worker: &Worker, max_attempts: u32) {
    let batches = stream::repeat(()).then(|()| next_batch(database, max_attempts));
    let working = batches.for_each_concurrent(BATCHES_AT_ONCE, |batch| async move {
        for (delivery, done) in batch.iter().zip(worker.process(&batch).await) {
            if done {
                logged(database.acknowledge(&delivery.receipt).await);
            }
        }
    });
    let sweeping = async {
        loop {
            logged(database.sweep(Timestamp::now()).await);
            sleep(SWEEP).await;
        }
    };
    tokio::join!(working, sweeping);
}
