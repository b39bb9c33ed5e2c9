//! Tools during a call, for an agent whose prompt is static.

use orbit_hooks_bootstrap::{Exit, serve_orbitali};
use orbit_hooks_handlers::Route;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Exit {
    serve_orbitali(Route::ToolCall).await
}
