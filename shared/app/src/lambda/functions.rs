//! The three kinds of function, each from its start until Lambda ends the process.

use std::io::Write;

use orbit_hooks_backend::Failure;
use orbit_hooks_verify::Source;

use super::{batch, hosts, http_event};
use crate::{
    app::App,
    error::StartError,
    http::{Request, Response, not_found, unavailable},
    log,
    run::{Host, Ingress, Realtime, Route, Worker, variable},
};

/// What a function's `main` returns.
pub type Exit = Result<(), lambda_runtime::Error>;

/// Runs `app` as whichever function the environment describes, so that one binary serves a whole stack.
///
/// With `EVENT_BUS_NAME` it is the worker. With `QUEUE_URL` alone it takes events. Otherwise it answers
/// Orbitali, and needs only `ORBITALI_SECRET_ID`. It logs JSON to stdout, unless the process has a
/// `tracing` subscriber already.
pub async fn run(app: App) -> Exit {
    if variable("AWS_LAMBDA_RUNTIME_API").is_none() {
        return Err(
            "this program is a Lambda function, and runs only there or under `cargo lambda watch`".into()
        );
    }
    match (variable("EVENT_BUS_NAME"), variable("QUEUE_URL"), hosts::secret_id(Source::Orbitali)) {
        (Some(_), ..) => run_worker(hosts::worker_host(), || Ok(app)).await,
        (None, Some(_), None) => serve_events(hosts::events_host()).await,
        (None, _, Some(_)) => serve_calls(hosts::calls_host(), Route::Agent, || Ok(app)).await,
        (None, None, None) => {
            serve_calls(Err(Failure::new("ORBITALI_SECRET_ID", "is not set")), Route::Agent, || Ok(app)).await
        }
    }
}

fn start_logging(app: Option<&App>) {
    let stack = variable("STACK_NAME").or_else(|| variable("AWS_LAMBDA_FUNCTION_NAME"));
    let stack = stack.unwrap_or_else(|| "local".into());
    let write =
        move |record: &log::Record| drop(std::io::stdout().write_all(log::json(record, &stack).as_bytes()));
    log::install_for(app.map(App::logged_crates).unwrap_or_default(), write);
}

/// Makes the app, and lets its own lines into the log.
fn build(app: impl FnOnce() -> Result<App, Failure>) -> Result<App, StartError> {
    let app = app().map_err(StartError::from).and_then(App::finish);
    start_logging(app.as_ref().ok());
    if cfg!(panic = "abort") {
        log::warn("a panic will end this function", "set panic = \"unwind\" under [profile.release]");
    }
    app
}

/// Logs why a function could not start, and keeps that for each request's line.
fn logged<T>(started: Result<T, StartError>) -> Result<T, Failure> {
    started
        .map_err(|error| Failure(error.to_string()))
        .inspect_err(|failure| log::warn("the function could not start", failure))
}

/// Answers Orbitali's requests at a Function URL. `app` is called while the secret is on its way.
/// A host without Orbitali's secret answers 404.
pub async fn serve_calls(
    host: Result<Host, Failure>,
    route: Route,
    app: impl FnOnce() -> Result<App, Failure>,
) -> Exit {
    let gate = async { host.as_ref().map_err(Failure::clone)?.gate(Source::Orbitali).await };
    let (gate, app) = futures_util::future::join(gate, async { build(app) }).await;
    let started = logged((|| {
        let (host, app) = (host?, app?);
        gate?.map(|gate| Realtime::new(app, &host, gate)).transpose()
    })());
    http_event::serve(async |request: &Request<'_>| match &started {
        Ok(Some(realtime)) => realtime.handle(route, request).await,
        Ok(None) => not_found(request),
        Err(failure) => unavailable(request, failure),
    })
    .await
}

/// Queues Orbit's and Edesy's events at a Function URL. It runs none of an app's code.
pub async fn serve_events(host: Result<Host, Failure>) -> Exit {
    start_logging(None);
    let started = logged(async { Ingress::start(&host?).await }.await);
    http_event::serve(async |request: &Request<'_>| -> Response {
        match &started {
            Ok(ingress) => ingress.handle(request).await,
            Err(failure) => unavailable(request, failure),
        }
    })
    .await
}

/// Processes batches from the queue and from the table's stream, and runs jobs on the schedule's ticks.
pub async fn run_worker(host: Result<Host, Failure>, app: impl FnOnce() -> Result<App, Failure>) -> Exit {
    batch::serve(logged(build(app).and_then(|app| Worker::new(app, &host?)))).await
}
