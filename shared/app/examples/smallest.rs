//! A prompt and one tool on Lambda. It needs only the signing secret: no table and no config.

use orbit_hooks_app::{App, Call, Error, Prompt, Tool, ToolResult, json, lambda};

async fn prompt(_call: Call) -> Result<Prompt, Error> {
    Ok(Prompt::new("You answer the phone for Acme Bikes.").greeting("Acme Bikes, how can I help?"))
}

/// Get the price of hiring a bike.
#[derive(serde::Deserialize, schemars::JsonSchema)]
struct HirePrice {
    /// How many days the caller wants it for.
    days: u16,
}

impl Tool for HirePrice {
    const NAME: &str = "hire_price";

    async fn run(self, _call: Call) -> ToolResult {
        Ok(json!({ "dollars": 15 * u32::from(self.days) }))
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> lambda::Exit {
    lambda::run(App::new().prompt(prompt).tool::<HirePrice>()).await
}
