//! The AWS services that each function uses, from its environment. Each links only its own clients.

use std::sync::Arc;

use orbit_hooks_backend::Failure;
use orbit_hooks_backend_aws::{Account, DynamoDb, EventBridge, SecretsManager, Sqs};
use orbit_hooks_records::Clock;
use orbit_hooks_verify::Source;

use crate::{
    run::{DEFAULT_MAX_ATTEMPTS, Host, variable},
    secrets::Vault,
};

fn required(name: &str) -> Result<String, Failure> {
    variable(name).ok_or_else(|| Failure::new(name, "is not set"))
}

pub(super) fn secret_id(source: Source) -> Option<String> {
    variable(&format!("{}_SECRET_ID", source.name().to_uppercase()))
}

fn connect() -> Result<(Account, Host), Failure> {
    let account = Account::of_function(variable)?;
    let prefix = variable("SECRET_PREFIX").unwrap_or_default();
    let mut host = Host::new(Vault::new(
        Arc::new(SecretsManager::new(&account)),
        prefix,
        Clock::default(),
    ));
    for (source, id) in Source::ALL
        .iter()
        .filter_map(|&source| Some((source, secret_id(source)?)))
    {
        host = host.signing_secret(source, id);
    }
    Ok((account, host))
}

/// Adds `table`, and the table `CONFIG_TABLE_NAME` if that is set.
fn with_tables(host: Host, table: Arc<DynamoDb>) -> Host {
    let config = variable("CONFIG_TABLE_NAME").map(|name| Arc::new(table.sibling(name)));
    config
        .into_iter()
        .fold(host.table(table), |host, config| host.config_table(config))
}

/// For prompts, tools and pages: each platform's `<SOURCE>_SECRET_ID` and the table `TABLE_NAME`, if they are set.
/// Call it inside a Tokio runtime: it starts to open the table's connections.
pub fn calls_host() -> Result<Host, Failure> {
    let (account, host) = connect()?;
    let Some(table) = variable("TABLE_NAME") else {
        return Ok(host);
    };
    let table = Arc::new(DynamoDb::new(&account, table));
    // The first look for a pushed config is two reads.
    let opening = table.clone();
    let reads = variable("CONFIG_TABLE_NAME").map_or(0, |_| 2);
    tokio::spawn(async move { opening.connect_beside(reads).await });
    Ok(with_tables(host, table))
}

/// For taking events: each vendor's `<SOURCE>_SECRET_ID`, and the queue `QUEUE_URL`.
/// Call it inside a Tokio runtime: it starts to open the queue's connection.
pub fn events_host() -> Result<Host, Failure> {
    let (account, host) = connect()?;
    let queue = Arc::new(Sqs::new(&account, required("QUEUE_URL")?));
    let opening = queue.clone();
    tokio::spawn(async move { opening.connect().await });
    Ok(host.queue(queue))
}

/// For the worker: `TABLE_NAME`, `QUEUE_URL`, `EVENT_BUS_NAME`, and optionally `DELIVERY_QUEUE_URL`,
/// `DELIVERY_CONCURRENCY`, `URGENT_QUEUE_URL` and `MAX_DELIVERY_ATTEMPTS`.
pub fn worker_host() -> Result<Host, Failure> {
    let (account, mut host) = connect()?;
    if let Some(url) = variable("DELIVERY_QUEUE_URL") {
        host = host.delivery_queue(Arc::new(Sqs::new(&account, url)));
    }
    if let Some(url) = variable("URGENT_QUEUE_URL") {
        host = host.urgent_queue(Arc::new(Sqs::new(&account, url)));
    }
    if let Some(text) = variable("DELIVERY_CONCURRENCY") {
        let batches = text
            .parse()
            .map_err(|_| Failure::new("DELIVERY_CONCURRENCY", "expected a whole number"))?;
        host = host.delivery_concurrency(batches);
    }
    let attempts = variable("MAX_DELIVERY_ATTEMPTS").and_then(|text| text.parse().ok());
    Ok(with_tables(
        host,
        Arc::new(DynamoDb::new(&account, required("TABLE_NAME")?)),
    )
    .queue(Arc::new(Sqs::new(&account, required("QUEUE_URL")?)))
    .bus(Arc::new(EventBridge::new(
        &account,
        required("EVENT_BUS_NAME")?,
    )))
    .max_attempts(attempts.unwrap_or(DEFAULT_MAX_ATTEMPTS)))
}
