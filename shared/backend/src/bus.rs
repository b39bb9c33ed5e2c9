use async_trait::async_trait;

use crate::Failure;

#[derive(Clone)]
pub struct BusEvent {
    pub source: String,
    pub detail_type: String,
    /// A JSON object.
    pub detail: String,
}

#[async_trait]
pub trait Bus: Send + Sync {
    /// Returns once the bus has accepted the event.
    async fn publish(&self, event: &BusEvent) -> Result<(), Failure>;
}
