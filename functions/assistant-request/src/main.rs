//! The prompt and greeting before a call, for an agent that has no webhook tools.

use orbit_hooks_bootstrap::{Exit, Route, roles, serve_calls};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Exit {
    serve_calls(Route::AssistantRequest, roles::prompts).await
}
