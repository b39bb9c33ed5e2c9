//! The prompt and greeting before a call, for an agent that has no webhook tools.

use orbit_hooks_bootstrap::{Exit, serve_orbitali};
use orbit_hooks_handlers::Route;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Exit {
    serve_orbitali(Route::AssistantRequest).await
}
