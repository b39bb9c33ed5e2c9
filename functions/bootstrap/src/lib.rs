//! What the shipped functions share: the embedded config, the allocator and the backend.

#[cfg(all(feature = "local", not(debug_assertions)))]
compile_error!(
    "the `local` feature is for `cargo lambda watch`: a deployed function must not use local secrets"
);

mod config;
#[cfg(feature = "local")]
mod local;

pub use orbit_hooks_app::lambda::Exit;
#[cfg(not(feature = "local"))]
use orbit_hooks_app::lambda::{calls_host, events_host, worker_host};
use orbit_hooks_app::{App, Route, lambda};
use orbit_hooks_handlers::features::*;

use self::config::configured;
#[cfg(feature = "local")]
use self::local::{calls_host, events_host, worker_host};

/// The system's allocator took an eighth of a warm request.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The tools that the shipped functions have: the built-in ones, and those in config.
pub fn tools(app: App) -> App {
    app.with(booking_tools)
        .with(caller_tools)
        .with(message_tools)
        .with(http_tools)
}

/// Answers Orbitali's requests at a Function URL. Only `features` are linked in.
pub async fn serve_calls(route: Route, features: impl FnOnce(App) -> App) -> Exit {
    lambda::serve_calls(calls_host(), route, || {
        Ok(configured()?.with(agents).with(calls_log).with(features))
    })
    .await
}

/// As [`serve_calls`], with every shipped feature.
pub async fn serve_orbitali(route: Route) -> Exit {
    serve_calls(route, |app| app.with(prompts).with(tools)).await
}

/// Queues Orbit's and Edesy's events at a Function URL.
pub async fn serve_events() -> Exit {
    lambda::serve_events(events_host()).await
}

/// Processes batches from the queue and from the table's stream, and the schedule's ticks.
pub async fn run_worker() -> Exit {
    let app = || {
        Ok(configured()?
            .with(event_state)
            .with(booking_events)
            .with(desk_events)
            .with(forwards)
            .with(texts)
            .with(calendars)
            .with(keep_at_upgrade_job)
            .with(low_balance_alarm))
    };
    lambda::run_worker(worker_host(), app).await
}

/// Serves the front desk's page at a Function URL.
pub async fn serve_desk() -> Exit {
    lambda::serve_website(calls_host(), || Ok(configured()?.with(desk_page))).await
}
