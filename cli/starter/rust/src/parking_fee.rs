//! An example of a tool. The model reads the doc comments on the struct and its fields.

use orbit_hooks_app::{Call, Tool, ToolError, ToolResult, json};
use schemars::JsonSchema;
use serde::Deserialize;

/// Get the price of parking in our car park.
#[derive(Deserialize, JsonSchema)]
pub struct ParkingFee {
    /// How many hours the caller will stay.
    hours: u32,
}

impl Tool for ParkingFee {
    const NAME: &str = "parking_fee";

    async fn run(self, _call: Call) -> ToolResult {
        match self.hours {
            0..=1 => Ok(json!({ "dollars": 0 })),
            hours @ 2..=12 => Ok(json!({ "dollars": 2 * (hours - 1) })),
            _ => Err(ToolError::invalid("Cars may stay for up to 12 hours.")),
        }
    }
}
