//! Orbitali's prompt requests and tool calls, behind the one Server URL that an agent has.

use orbit_hooks_bootstrap::{Exit, Route, roles, serve_calls};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Exit {
    serve_calls(Route::Agent, roles::prompts_and_tools).await
}
