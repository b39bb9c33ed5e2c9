//! The four kinds of function, each from its start until Lambda ends the process.

use futures_util::future::{join, join_all};
use std::io::Write;

use orbit_hooks_backend::Failure;
use orbit_hooks_verify::Source;
use tokio::time::Instant;

use super::{
    batch, hosts,
    http_event::{self, for_gate, for_website},
};
use crate::{
    after_answer::FollowUps,
    app::App,
    deadline::Deadline,
    error::StartError,
    hooks_of_app::AppHooks,
    http::{Gate, Response, unavailable},
    log,
    platforms::Route,
    run::{Host, Ingress, Live, Realtime, Website, Worker, preload_used, variable},
};

/// How long a cold start waits for the stored config before it goes on with the embedded one.
const FIRST_CONFIG_MS: u32 = 2000;

/// What a function's `main` returns.
pub type Exit = Result<(), lambda_runtime::Error>;

/// Runs `app` as whichever function the environment describes, so that one binary serves a whole stack.
///
/// With `EVENT_BUS_NAME` it is the worker. With `QUEUE_URL` alone it takes events. With `WEBSITE` it serves
/// pages. Otherwise it answers calls, and needs only `ORBITALI_SECRET_ID`, `RETELL_SECRET_ID` or
/// `VAPI_SECRET_ID`. It logs JSON to stdout, unless the process has a `tracing` subscriber already.
///
/// ```no_run
/// # use orbit_hooks_app::*;
/// #[tokio::main(flavor = "current_thread")]
/// async fn main() -> lambda::Exit {
///     lambda::run(App::new()).await
/// }
/// ```
pub async fn run(app: App) -> Exit {
    if variable("AWS_LAMBDA_RUNTIME_API").is_none() {
        return Err(
            "this program is a Lambda function, and runs only there or under `cargo lambda watch`"
                .into(),
        );
    }
    match (
        variable("EVENT_BUS_NAME"),
        variable("QUEUE_URL"),
        hosts::secret_id(Source::Orbitali),
    ) {
        (Some(_), ..) => run_worker(hosts::worker_host(), || Ok(app)).await,
        (None, Some(_), None) => serve_events(hosts::events_host()).await,
        (None, _, Some(_)) => {
            let route = match variable("ORBITALI_ROUTE").as_deref() {
                Some("assistant-request") => Route::AssistantRequest,
                Some("tool-call") => Route::ToolCall,
                _ => Route::Agent,
            };
            serve_calls(hosts::calls_host(), route, || Ok(app)).await
        }
        (None, None, None)
            if [Source::Retell, Source::Vapi].map(hosts::secret_id) != [None, None] =>
        {
            serve_calls(hosts::calls_host(), Route::Agent, || Ok(app)).await
        }
        (None, None, None) if variable("WEBSITE").is_some() => {
            serve_website(hosts::calls_host(), || Ok(app)).await
        }
        (None, None, None) => {
            serve_calls(
                Err(Failure::new("ORBITALI_SECRET_ID", "is not set")),
                Route::Agent,
                || Ok(app),
            )
            .await
        }
    }
}

fn start_logging(app: Option<&App>) {
    let stack = variable("STACK_NAME").or_else(|| variable("AWS_LAMBDA_FUNCTION_NAME"));
    let stack = stack.unwrap_or_else(|| "local".into());
    let write = move |record: &log::Record| {
        drop(std::io::stdout().write_all(log::json(record, &stack).as_bytes()))
    };
    log::install_for(app.map(App::logged_crates).unwrap_or_default(), write);
}

/// Makes and starts the app, and lets its own lines into the log.
fn start<T>(
    host: &Result<Host, Failure>,
    app: impl FnOnce() -> Result<App, Failure>,
    start: impl FnOnce(App, &Host) -> Result<T, StartError>,
    live: impl FnOnce(&T) -> &Live,
) -> Result<T, StartError> {
    let started = host
        .as_ref()
        .map_err(|failure| failure.clone().into())
        .and_then(|host| start(app()?, host));
    start_logging(
        started
            .as_ref()
            .ok()
            .map(|started| live(started).current())
            .as_ref()
            .map(|runtime| &runtime.app),
    );
    if cfg!(panic = "abort") {
        log::warn(
            "a panic will end this function",
            "set panic = \"unwind\" under [profile.release]",
        );
    }
    started
}

/// Logs why a function could not start, and keeps that for each request's line.
fn logged<T>(started: Result<T, StartError>) -> Result<T, Failure> {
    started
        .map_err(|error| Failure(error.to_string()))
        .inspect_err(|failure| log::warn("the function could not start", failure))
}

/// Answers the voice platforms' requests at a Function URL. `app` is called while Orbitali's secret is on its way.
/// A platform that the host has no secret for gets 404.
pub async fn serve_calls(
    host: Result<Host, Failure>,
    route: Route,
    app: impl FnOnce() -> Result<App, Failure>,
) -> Exit {
    let gates = |sources| host.as_ref().map_err(Failure::clone)?.gates(sources);
    let orbitali = async {
        let gates = gates(&[Source::Orbitali])?;
        join_all(gates.iter().map(Gate::preload)).await;
        Ok::<_, Failure>(gates)
    };
    let live = async {
        let live = start(&host, app, Live::start, |live| live)?;
        let others = gates(&[Source::Retell, Source::Vapi])?;
        let config = live.refreshed(false, Deadline::after(Instant::now(), FIRST_CONFIG_MS));
        join(config, preload_used(&others, &live)).await;
        Ok::<_, StartError>((live, others))
    };
    let (orbitali, live) = join(orbitali, live).await;
    let started = logged(live.and_then(|(live, mut gates)| {
        gates.extend(orbitali?);
        Ok(Realtime::of(live, gates))
    }));
    let follow_ups = started
        .as_ref()
        .map(|realtime| realtime.follow_ups.clone())
        .unwrap_or_default();
    let started = &started;
    let answer = |request| async move {
        let is_ping = http_event::is_ping(&request);
        let request = &for_gate(&request);
        match started {
            Ok(realtime) if is_ping => {
                realtime.keep_warm().await;
                Response::default()
            }
            Ok(realtime) => realtime.handle(route, request).await,
            Err(failure) => unavailable(request, failure),
        }
    };
    http_event::serve(answer, &follow_ups).await
}

/// Serves an app's [pages](App::website) at a Function URL.
pub async fn serve_website(
    host: Result<Host, Failure>,
    app: impl FnOnce() -> Result<App, Failure>,
) -> Exit {
    let started = logged(start(&host, app, Website::new, |website| &website.0));
    let started = &started;
    let answer = |request| async move {
        match started {
            Ok(website) => website.handle(for_website(request)).await,
            Err(failure) => unavailable(&for_gate(&request), failure),
        }
    };
    http_event::serve(answer, &FollowUps::default()).await
}

/// Queues the vendors' events at a Function URL. It runs none of an app's code.
pub async fn serve_events(host: Result<Host, Failure>) -> Exit {
    start_logging(None);
    let started = logged(async { Ingress::start(&host?).await }.await);
    let started = &started;
    let answer = |request| async move {
        match started {
            Ok(ingress) => ingress.handle(&for_gate(&request)).await,
            Err(failure) => unavailable(&for_gate(&request), failure),
        }
    };
    http_event::serve(answer, &FollowUps::default()).await
}

/// Processes batches from the queue and from the table's stream, and runs jobs on the schedule's ticks.
pub async fn run_worker(
    host: Result<Host, Failure>,
    app: impl FnOnce() -> Result<App, Failure>,
) -> Exit {
    batch::serve(logged(start(&host, app, Worker::new, |worker| {
        &worker.live
    })))
    .await
}
