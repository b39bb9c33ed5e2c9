//! Takes events off the queue, updates state, and publishes them.

use orbit_hooks_bootstrap::{Exit, run_worker};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Exit {
    run_worker().await
}
