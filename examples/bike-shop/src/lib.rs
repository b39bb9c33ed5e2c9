//! The backend for a bike shop's voice agent.

use orbit_hooks_app::{App, Call, Error, Prompt, Tool, ToolError, ToolResult, json};
use schemars::JsonSchema;
use serde::Deserialize;

/// Everything that the agent can do.
pub fn app() -> App {
    App::new()
        .state(Prices { per_day: 15 })
        .prompt(prompt)
        .tool::<HirePrice>()
}

/// Stands in for whatever your tools share, such as a client for your API.
struct Prices {
    per_day: u32,
}

async fn prompt(call: Call) -> Result<Prompt, Error> {
    let today = call.now().in_tz("America/New_York")?.strftime("%A %-d %B");
    let prompt = Prompt::new(format!(
        "You answer the phone for Acme Bikes. Today is {today}."
    ));
    Ok(prompt.greeting("Acme Bikes, how can I help?"))
}

/// Get the price of hiring a bike.
#[derive(Deserialize, JsonSchema)]
struct HirePrice {
    /// How many days the caller wants it for.
    days: u32,
}

impl Tool for HirePrice {
    const NAME: &str = "hire_price";

    async fn run(self, call: Call) -> ToolResult {
        if !(1..=14).contains(&self.days) {
            return Err(ToolError::invalid(
                "Bikes are hired for 1 to 14 days. Ask how long they need one.",
            ));
        }
        tracing::info!(days = self.days, "quoted a price");
        Ok(json!({ "dollars": self.days * call.state::<Prices>()?.per_day }))
    }
}
