use async_trait::async_trait;

use crate::Failure;

/// An event as EventBridge takes it.
#[derive(Clone)]
pub struct BusEvent {
    /// Such as `orbit-hooks.orbit`.
    pub source: String,
    /// The event's name.
    pub detail_type: String,
    /// A JSON object.
    pub detail: String,
}

/// Where every event is published.
#[async_trait]
pub trait Bus: Send + Sync {
    /// Returns once the bus has accepted the event.
    async fn publish(&self, event: &BusEvent) -> Result<(), Failure>;
}
