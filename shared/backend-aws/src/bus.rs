use std::{
    sync::{Mutex, PoisonError},
    time::Duration,
};

use async_trait::async_trait;
use aws_sdk_eventbridge::{Client, types::PutEventsRequestEntry};
use orbit_hooks_backend::{Bus, BusEvent, Failure};
use tokio::time::Instant;

use crate::{SdkConfig, sdk::failure};

/// `PutEvents` takes less than this for a whole request.
const MAX_REQUEST_BYTES: usize = 1_000_000;
const RECHECK_AFTER: Duration = Duration::from_secs(60);

pub struct EventBridge {
    client: Client,
    name: String,
    found_at: Mutex<Option<Instant>>,
}

impl EventBridge {
    pub fn new(config: &SdkConfig, name: impl Into<String>) -> Self {
        Self { client: Client::new(config), name: name.into(), found_at: Mutex::default() }
    }

    /// `PutEvents` reports success for a bus that does not exist, so its word is not enough.
    async fn ensure_exists(&self) -> Result<(), Failure> {
        let found_at = || self.found_at.lock().unwrap_or_else(PoisonError::into_inner);
        if found_at().is_some_and(|at| at.elapsed() < RECHECK_AFTER) {
            return Ok(());
        }
        let described = self.client.describe_event_bus().name(&self.name).send().await;
        described.map_err(|error| failure("DescribeEventBus", &error))?;
        *found_at() = Some(Instant::now());
        Ok(())
    }
}

#[async_trait]
impl Bus for EventBridge {
    async fn publish(&self, event: &BusEvent) -> Result<(), Failure> {
        if event.source.len() + event.detail_type.len() + event.detail.len() >= MAX_REQUEST_BYTES {
            return Err(Failure::new("PutEvents", "the event is larger than the bus takes"));
        }
        self.ensure_exists().await?;
        let entry = PutEventsRequestEntry::builder()
            .event_bus_name(&self.name)
            .source(&event.source)
            .detail_type(&event.detail_type)
            .detail(&event.detail);
        let answer = self.client.put_events().entries(entry.build()).send().await;
        let answer = answer.map_err(|error| failure("PutEvents", &error))?;
        match answer.entries().iter().find_map(|entry| entry.error_code()) {
            None if answer.failed_entry_count == 0 => Ok(()),
            code => Err(Failure::new("PutEvents", code.unwrap_or("the entry failed"))),
        }
    }
}
