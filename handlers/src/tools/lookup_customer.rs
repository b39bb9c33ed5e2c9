use orbit_hooks_business::{Call, Caller};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::json;

use super::{Tool, ToolResult, answers};

/// Get the first name and upcoming bookings of the person on the line. It cannot look up anyone else.
#[derive(Deserialize, JsonSchema)]
pub(super) struct LookupCustomer {}

impl Tool for LookupCustomer {
    const NAME: &str = "lookup_customer";

    async fn run(self, call: &mut Call<'_>) -> ToolResult {
        let (caller, bookings) = call.lookup().await?;
        let first_name = caller.as_ref().and_then(Caller::first_name);
        let bookings = answers::bookings(call.agent(), &bookings);
        Ok(json!({ "known": first_name.is_some(), "first_name": first_name, "bookings": bookings }))
    }
}
