//! Orbitali's prompt requests and tool calls, behind the one Server URL that an agent has.

use orbit_hooks_app::Route;
use orbit_hooks_bootstrap::{Exit, serve_orbitali};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Exit {
    serve_orbitali(Route::Agent).await
}
