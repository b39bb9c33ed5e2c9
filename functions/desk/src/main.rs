//! The front desk's page.

use orbit_hooks_bootstrap::{Exit, serve_desk};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Exit {
    serve_desk().await
}
