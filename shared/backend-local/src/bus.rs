use std::io::Write;

use async_trait::async_trait;
use orbit_hooks_backend::{Bus, BusEvent, Failure};
use serde_json::Value;

/// Stands in for EventBridge. Events hold personal data, so they are printed only on request, each
/// as a line of JSON on stdout.
pub struct PrintingBus {
    /// Whether to print.
    pub enabled: bool,
}

#[async_trait]
impl Bus for PrintingBus {
    async fn publish(&self, event: &BusEvent) -> Result<(), Failure> {
        if !self.enabled {
            return Ok(());
        }
        let source = Value::from(event.source.as_str());
        let name = Value::from(event.detail_type.as_str());
        // In JSON a raw line break can only be white space.
        let detail = event.detail.replace(['\n', '\r'], " ");
        writeln!(
            std::io::stdout(),
            r#"{{"source":{source},"detail-type":{name},"detail":{detail}}}"#
        )
        .map_err(|error| Failure::new("stdout", error))
    }
}
