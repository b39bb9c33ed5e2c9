//! What the shipped functions share: the embedded config, the allocator and the backend.

#[cfg(all(feature = "local", not(debug_assertions)))]
compile_error!(
    "the `local` feature is for `cargo lambda watch`: a deployed function must not use local secrets"
);

mod config;
#[cfg(feature = "local")]
mod local;

use std::sync::Arc;

use orbit_hooks_app::{App, lambda};
use orbit_hooks_handlers::Config;

use self::config::config;
#[cfg(feature = "local")]
use self::local::{calls_host, events_host, worker_host};
#[cfg(not(feature = "local"))]
use orbit_hooks_app::lambda::{calls_host, events_host, worker_host};
pub use orbit_hooks_app::{hosting::Route, lambda::Exit};
pub use orbit_hooks_handlers::roles;

/// The system's allocator took an eighth of a warm request.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Queues the vendors' events at a Function URL.
pub async fn serve_events() -> Exit {
    lambda::serve_events(events_host()).await
}

/// Answers a voice platform's requests at a Function URL, with one of the [`roles`].
pub async fn serve_calls(route: Route, role: fn(Arc<Config>) -> App) -> Exit {
    lambda::serve_calls(calls_host(), route, || config().map(role)).await
}

/// Processes batches from the queue and from the table's stream, and the schedule's ticks.
pub async fn run_worker() -> Exit {
    lambda::run_worker(worker_host(), || config().map(roles::worker)).await
}

/// Serves the front desk's page at a Function URL.
pub async fn serve_desk() -> Exit {
    lambda::serve_website(calls_host(), || config().map(roles::desk)).await
}
