use orbit_hooks_app::{Call, Tool, ToolResult};
use orbit_hooks_business::{diary::open_hours, when};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::json;

use super::arguments;
use crate::agents::{ConfiguredCall, NEEDS_HOURS};

/// Get the opening hours on one date, with holidays taken into account.
#[derive(Deserialize, JsonSchema)]
pub(super) struct OpeningHours {
    /// YYYY-MM-DD, or today, tomorrow or a weekday's name.
    date: String,
}

impl Tool for OpeningHours {
    const NAME: &str = "opening_hours";
    const TAGS: &[&str] = &[NEEDS_HOURS];

    async fn run(self, call: Call) -> ToolResult {
        let call = call.rules()?;
        let date = arguments::date(&call, &self.date)?;
        let hours = open_hours(call.business(), call.agent(), date).await?.text;
        let weekday = when::weekday_name(date);
        Ok(json!({ "open": !hours.is_empty(), "hours": hours, "date": date, "weekday": weekday }))
    }
}
