//! The tool with which a caller opts out.

use orbit_hooks_app::{
    App, Call, Tool, ToolResult,
    hooks::{TABLE_ONLY, ToolSpec},
};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::json;

use super::rules::opt_out::CleanCallRecord;
use crate::{
    calls::{ConfiguredCall, with_config},
    feature::BUILT_IN,
    personal_data::OptOutRules,
};

pub(super) fn caller_tools(app: App) -> App {
    with_config(app, |app, _| app).tool::<OptOut>()
}

/// The same tool, without its code.
pub(super) fn specs() -> Vec<ToolSpec> {
    vec![ToolSpec::of::<OptOut>()]
}

/// Use when the caller does not want their details or this call to be kept. Bookings that they ask
/// for still work. It does not stop the phone platform's own recording.
#[derive(Deserialize, JsonSchema)]
struct OptOut {}

impl Tool for OptOut {
    const NAME: &str = "opt_out";
    const WRITES: bool = true;
    const TAGS: &[&str] = &[BUILT_IN, TABLE_ONLY];

    async fn run(self, call: Call) -> ToolResult {
        let rules = call.state::<OptOutRules>()?;
        let clean = call.state::<CleanCallRecord>().ok();
        let mut call = call.active()?;
        call.opt_out(rules, clean).await?;
        let applies_to = if call.number().is_some() {
            "this call and later calls from this number"
        } else {
            "this call"
        };
        Ok(json!({ "opted_out": true, "applies_to": applies_to }))
    }
}
