use std::time::Duration;

use async_trait::async_trait;
use aws_sdk_eventbridge::{Client, types::PutEventsRequestEntry};
use orbit_hooks_backend::{Bus, BusEvent, Failure};
use orbit_hooks_records::Moment;
use tokio::sync::Mutex;

use crate::{
    Account,
    attempts::{HEDGE_AFTER, failure, hedged, is_plain},
};

/// `PutEvents` takes less than this for a whole request.
const MAX_REQUEST_BYTES: usize = 1_000_000;
const RECHECK_AFTER: Duration = Duration::from_secs(60);

/// One event bus.
pub struct EventBridge {
    client: Client,
    name: String,
    found_at: Mutex<Option<Moment>>,
}

impl EventBridge {
    /// Calls nothing until it is used.
    pub fn new(account: &Account, name: impl Into<String>) -> Self {
        Self {
            client: Client::new(&account.config("EVENTBRIDGE")),
            name: name.into(),
            found_at: Mutex::default(),
        }
    }

    /// `PutEvents` reports success for a bus that does not exist, so its word is not enough.
    async fn ensure_exists(&self) -> Result<(), Failure> {
        // Held across the call, so that a batch asks once.
        let mut found_at = self.found_at.lock().await;
        if found_at.is_some_and(|at| at.elapsed() < RECHECK_AFTER) {
            return Ok(());
        }
        let described = hedged(HEDGE_AFTER, || {
            self.client.describe_event_bus().name(&self.name).send()
        })
        .await;
        described.map_err(|error| failure("DescribeEventBus", &error))?;
        *found_at = Some(Moment::now());
        Ok(())
    }
}

#[async_trait]
impl Bus for EventBridge {
    async fn publish(&self, event: &BusEvent) -> Result<(), Failure> {
        if event.source.len() + event.detail_type.len() + event.detail.len() >= MAX_REQUEST_BYTES {
            return Err(Failure::new(
                "PutEvents",
                "the event is larger than the bus takes",
            ));
        }
        self.ensure_exists().await?;
        let entry = PutEventsRequestEntry::builder()
            .event_bus_name(&self.name)
            .source(&event.source);
        let entry = entry
            .detail_type(&event.detail_type)
            .detail(&event.detail)
            .build();
        let answer = self.client.put_events().entries(entry).send().await;
        let answer = answer.map_err(|error| failure("PutEvents", &error))?;
        // A refused entry comes back with status 200, and without an id.
        let entry = answer.entries().first();
        if entry.is_some_and(|entry| entry.event_id.is_some()) && answer.failed_entry_count == 0 {
            return Ok(());
        }
        let code = entry.and_then(|entry| entry.error_code()).filter(is_plain);
        Err(Failure::new(
            "PutEvents",
            code.unwrap_or("the entry failed"),
        ))
    }
}
