//! Calls a tool or delivers an event in a unit test, with no network, no files and a pinned clock.
//!
//! ```
//! # use orbit_hooks_app::{App, Call, Tool, ToolResult, json, testing::TestApp};
//! # /// Get today's date.
//! # #[derive(serde::Deserialize, schemars::JsonSchema)]
//! # struct Today {}
//! # impl Tool for Today {
//! #     const NAME: &str = "today";
//! #     async fn run(self, call: Call) -> ToolResult { Ok(json!({ "date": call.now().strftime("%F").to_string() })) }
//! # }
//! # fn app() -> App { App::new().tool::<Today>() }
//! # #[tokio::main(flavor = "current_thread")] async fn main() {
//! let test = TestApp::new(app()).at("2027-03-01T09:00:00Z");
//! let answer = test.tool("today", json!({})).await;
//! assert_eq!(answer, json!({ "date": "2027-03-01" }));
//! # }
//! ```
//!
//! Requests are signed and pass the real gate, deadline and guard. A test that fails shows their log lines.

mod memory;
mod test_app;

pub use test_app::{TestApp, TestCall};
