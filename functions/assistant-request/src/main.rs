//! The prompt and greeting before a call, for an agent that has no webhook tools.

use orbit_hooks_app::Route;
use orbit_hooks_bootstrap::{Exit, serve_calls};
use orbit_hooks_handlers::features::prompts;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Exit {
    serve_calls(Route::AssistantRequest, prompts).await
}
