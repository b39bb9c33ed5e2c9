//! The example at the top of docs/library.md, which a test in `manual` holds to this file.

#![allow(unreachable_pub)]

use std::time::Duration;

use orbit_hooks_app::{
    App, Call, Context, Error, Event, Prompt, Tool, ToolError, ToolResult, json, payload,
};

pub fn app() -> App {
    App::new()
        .with(orbit_hooks_handlers::standard())
        .prompt(prompt)
        .tool::<LoyaltyPoints>()
        .on("booking.created", award_points)
        .job("report", Duration::from_secs(3600), report)
}

async fn prompt(call: Call) -> Result<Prompt, Error> {
    Ok(call
        .config_prompt()
        .await?
        .and("Each booking earns ten loyalty points."))
}

/// Get the number of loyalty points that the caller has.
#[derive(serde::Deserialize, schemars::JsonSchema)]
struct LoyaltyPoints {}

impl Tool for LoyaltyPoints {
    const NAME: &str = "loyalty_points";

    async fn run(self, call: Call) -> ToolResult {
        let Some(awards) = call.caller_records("awards").await? else {
            return Err(ToolError::not_found("No points are kept for this caller."));
        };
        let points: u32 = awards
            .list::<u32>("")
            .await?
            .iter()
            .map(|(_, points)| points)
            .sum();
        Ok(json!({ "points": points }))
    }
}

async fn award_points(event: Event<payload::Booking>) -> Result<(), Error> {
    let Some(phone) = &event.data.phone else {
        return Ok(());
    };
    // The event's id is the key, so a repeat of the event awards nothing more.
    event
        .records_about(phone, "awards")?
        .put(event.id(), &10)
        .await
}

async fn report(context: Context) -> Result<(), Error> {
    tracing::info!(at = %context.now(), "still running");
    Ok(())
}
