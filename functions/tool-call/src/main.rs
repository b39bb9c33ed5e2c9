//! Tools during a call, for an agent whose prompt is static.

use orbit_hooks_app::Route;
use orbit_hooks_bootstrap::{Exit, serve_calls, tools};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Exit {
    serve_calls(Route::ToolCall, tools).await
}
