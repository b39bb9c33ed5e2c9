//! Tools during a call, for an agent whose prompt is static.

use orbit_hooks_bootstrap::{Exit, Route, roles, serve_calls};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Exit {
    serve_calls(Route::ToolCall, roles::tools).await
}
