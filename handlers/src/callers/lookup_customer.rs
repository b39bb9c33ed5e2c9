use orbit_hooks_app::{Call, TABLE_ONLY, Tool, ToolResult};
use orbit_hooks_business::Caller;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::json;

use crate::{agents::ConfiguredCall, bookings::with_bookings};

/// Get the first name and upcoming bookings of the person on the line. It cannot look up anyone else.
#[derive(Deserialize, JsonSchema)]
pub(super) struct LookupCustomer {}

impl Tool for LookupCustomer {
    const NAME: &str = "lookup_customer";
    const TAGS: &[&str] = &[TABLE_ONLY];

    async fn run(self, call: Call) -> ToolResult {
        let mut call = call.rules()?;
        let (caller, bookings) = call.confirmed_lookup().await?;
        let first_name =
            caller.as_ref().filter(|caller| !call.is_private(Some(caller))).and_then(Caller::first_name);
        Ok(with_bookings(
            json!({ "known": first_name.is_some(), "first_name": first_name }),
            call.agent(),
            &bookings,
        ))
    }
}
