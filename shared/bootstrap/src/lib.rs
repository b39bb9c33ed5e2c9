//! A function's start: environment, logging, backend and embedded config.
//!
//! A function that cannot start keeps running and answers 503 with the cause in its log. Exiting
//! would make Lambda start it again for every request, and tell the vendor nothing.

#[cfg(all(feature = "local", not(debug_assertions)))]
compile_error!(
    "the `local` feature is for `cargo lambda watch`: a deployed function must not use local secrets"
);

#[cfg_attr(feature = "local", path = "local.rs")]
#[cfg_attr(not(feature = "local"), path = "aws.rs")]
mod backend;
mod batch;
mod environment;
mod function_url;

use std::sync::Arc;

use orbit_hooks_backend::Failure;
use orbit_hooks_business::{Business, Clock};
use orbit_hooks_handlers::{
    DEFAULT_MAX_ATTEMPTS, Gate, GateSettings, Ingress, Realtime, Route, Vault, Worker,
};
use orbit_hooks_verify::Source;

use self::{backend::Backend, environment::variable};

/// The system's allocator took an eighth of a warm request.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

pub type Exit = Result<(), lambda_runtime::Error>;

/// Answers Orbitali's requests at a Function URL.
pub async fn serve_orbitali(route: Route) -> Exit {
    environment::start_logging();
    let started = async {
        let backend = Backend::connect()?;
        let vault = backend.vault();
        // The config is parsed while the first packets are on their way.
        let (gate, (), business) =
            tokio::join!(gate(Source::Orbitali, &vault), backend.connect_store(), async {
                business(&backend)
            });
        let business = business?;
        Ok(gate?.map(|gate| (Realtime::new(gate, business, vault), route)))
    };
    function_url::serve(started.await).await
}

/// Queues Orbit's and Edesy's events at a Function URL.
pub async fn serve_events() -> Exit {
    environment::start_logging();
    let started = async {
        let backend = Backend::connect()?;
        let vault = backend.vault();
        let (orbit, edesy, ()) =
            tokio::join!(gate(Source::Orbit, &vault), gate(Source::Edesy, &vault), backend.connect_queue());
        Ok(Some(Ingress { orbit: orbit?, edesy: edesy?, queue: backend.queue()?, clock: Clock::default() }))
    };
    function_url::serve(started.await).await
}

/// Processes batches from the queue and from the table's stream.
pub async fn run_worker() -> Exit {
    environment::start_logging();
    let start = || {
        let backend = Backend::connect()?;
        let attempts = variable("MAX_DELIVERY_ATTEMPTS").and_then(|text| text.parse().ok());
        let attempts = attempts.unwrap_or(DEFAULT_MAX_ATTEMPTS);
        Ok(Worker::new(business(&backend)?, backend.vault(), backend.queue()?, backend.bus()?, attempts))
    };
    batch::serve(start()).await
}

fn business(backend: &Backend) -> Result<Business, Failure> {
    Ok(Business::new(backend.store()?, Arc::new(environment::config()?), Clock::default()))
}

/// `None` for a source that has no secret, and so answers 404.
async fn gate(source: Source, vault: &Vault) -> Result<Option<Gate>, Failure> {
    let Some(secret_id) = Backend::secret_id(source) else { return Ok(None) };
    Ok(Some(Gate::open(GateSettings::read(source, variable)?, vault, &secret_id, Clock::default()).await))
}
