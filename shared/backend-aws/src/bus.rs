use std::time::Duration;

use async_trait::async_trait;
use orbit_hooks_backend::{Bus, BusEvent, Failure};
use serde_json::{Value, json};
use tokio::{sync::Mutex, time::Instant};

use crate::{
    Account,
    service::{Api, Service, is_plain},
};

const API: Api = Api {
    id: "EVENTBRIDGE",
    name: "events",
    target: "AWSEvents",
    content_type: "application/x-amz-json-1.1",
};

/// `PutEvents` takes less than this for a whole request.
const MAX_REQUEST_BYTES: usize = 1_000_000;
const RECHECK_AFTER: Duration = Duration::from_secs(60);

pub struct EventBridge {
    service: Service,
    name: String,
    found_at: Mutex<Option<Instant>>,
}

impl EventBridge {
    pub fn new(account: &Account, name: impl Into<String>) -> Self {
        Self { service: Service::new(account, &API), name: name.into(), found_at: Mutex::default() }
    }

    /// `PutEvents` reports success for a bus that does not exist, so its word is not enough.
    async fn ensure_exists(&self) -> Result<(), Failure> {
        // Held across the call, so that a batch asks once.
        let mut found_at = self.found_at.lock().await;
        if found_at.is_some_and(|at| at.elapsed() < RECHECK_AFTER) {
            return Ok(());
        }
        self.service.call::<Value>("DescribeEventBus", &json!({ "Name": self.name })).await?;
        *found_at = Some(Instant::now());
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
        let entry = json!({
            "EventBusName": self.name, "Source": event.source, "DetailType": event.detail_type, "Detail": event.detail,
        });
        let answer: Value = self.service.call("PutEvents", &json!({ "Entries": [entry] })).await?;
        // A refused entry comes back with status 200, and without an id.
        let entry = &answer["Entries"][0];
        if entry["EventId"].is_string() && answer["FailedEntryCount"].as_u64().unwrap_or(0) == 0 {
            return Ok(());
        }
        Err(Failure::new(
            "PutEvents",
            entry["ErrorCode"].as_str().filter(is_plain).unwrap_or("the entry failed"),
        ))
    }
}
