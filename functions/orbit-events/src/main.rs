//! Verifies a vendor's event and queues it.

use orbit_hooks_bootstrap::{Exit, serve_events};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Exit {
    serve_events().await
}
