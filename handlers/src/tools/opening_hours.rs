use orbit_hooks_business::{Call, when};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::json;

use super::{Tool, ToolResult, arguments};

/// Get the opening hours on one date, with holidays taken into account.
#[derive(Deserialize, JsonSchema)]
pub(super) struct OpeningHours {
    /// YYYY-MM-DD, or today, tomorrow or a weekday's name.
    date: String,
}

impl Tool for OpeningHours {
    const NAME: &str = "opening_hours";
    const NEEDS_HOURS: bool = true;

    async fn run(self, call: &mut Call<'_>) -> ToolResult {
        let date = arguments::date(call, &self.date)?;
        let hours = call.agent().hours.on(date);
        let weekday = when::weekday_name(date);
        Ok(json!({ "open": !hours.is_empty(), "hours": hours, "date": date, "weekday": weekday }))
    }
}
