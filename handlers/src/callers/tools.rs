use orbit_hooks_app::{Call, TABLE_ONLY, Tool, ToolResult};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::json;

use crate::{bookings::BUILT_IN, calls::ConfiguredCall};

/// Use when the caller does not want their details or this call to be kept. Bookings that they ask
/// for still work. It does not stop the phone platform's own recording.
#[derive(Deserialize, JsonSchema)]
pub(super) struct OptOut {}

impl Tool for OptOut {
    const NAME: &str = "opt_out";
    const WRITES: bool = true;
    const TAGS: &[&str] = &[BUILT_IN, TABLE_ONLY];

    async fn run(self, call: Call) -> ToolResult {
        let mut call = call.active()?;
        call.opt_out().await?;
        let applies_to = if call.number().is_some() {
            "this call and later calls from this number"
        } else {
            "this call"
        };
        Ok(json!({ "opted_out": true, "applies_to": applies_to }))
    }
}
