use orbit_hooks_app::{Call, Tool, ToolResult, hooks::TABLE_ONLY};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::json;

use super::{arguments, definitions::NEEDS_HOURS};
use crate::{
    bookings::rules::diary::open_hours::open_hours, calls::ConfiguredCall, feature::BUILT_IN,
};

/// Get the opening hours on one date, with holidays taken into account.
#[derive(Deserialize, JsonSchema)]
pub(super) struct OpeningHours {
    /// YYYY-MM-DD, or today, tomorrow or a weekday's name.
    date: String,
}

impl Tool for OpeningHours {
    const NAME: &str = "opening_hours";
    const TAGS: &[&str] = &[BUILT_IN, NEEDS_HOURS, TABLE_ONLY];

    async fn run(self, call: Call) -> ToolResult {
        let call = call.active()?;
        let date = arguments::date(&call, &self.date)?;
        let hours = open_hours(call.businesses(), call.agent(), date)
            .await?
            .text;
        let weekday = call.agent().language.weekday(date);
        Ok(json!({ "open": !hours.is_empty(), "hours": hours, "date": date, "weekday": weekday }))
    }
}
