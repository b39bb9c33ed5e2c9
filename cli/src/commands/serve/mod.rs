//! The same handlers as on Lambda, over SQLite.

mod log;
mod queue;

use std::{
    env,
    net::{Ipv4Addr, SocketAddr},
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Context, Result};
use axum::{Router, extract::State};
use futures_util::StreamExt;
use jiff::Timestamp;
use orbit_hooks_backend_local::{Database, LocalSecrets, PrintingBus};
use orbit_hooks_business::{Business, Clock};
use orbit_hooks_handlers::{
    DEFAULT_MAX_ATTEMPTS, Gate, GateSettings, Ingress, MAX_BODY_BYTES, Realtime, Request, Response, Route,
    Vault, Worker, not_found,
};
use orbit_hooks_verify::Source;
use tokio::net::TcpListener;

pub(crate) use self::log::for_people;
use crate::options::{ConfigFolder, DEFAULT_DATA};

pub(crate) const DEFAULT_PORT: u16 = 3000;

/// How much of an oversized body is read and dropped, so that its sender gets to hear the 413.
const MAX_DRAINED_BYTES: usize = 16 * MAX_BODY_BYTES;

#[derive(clap::Args)]
pub(crate) struct Serve {
    /// The port on 127.0.0.1. 0 picks a free one
    #[arg(long, default_value_t = DEFAULT_PORT)]
    port: u16,
    #[command(flatten)]
    config: ConfigFolder,
    /// The folder of local data and secrets
    #[arg(long, env = "ORBIT_HOOKS_DATA", default_value = DEFAULT_DATA, value_name = "FOLDER")]
    data: PathBuf,
    /// Pin the business's clock. Signatures keep the real one
    #[arg(long, value_name = "RFC3339")]
    now: Option<Timestamp>,
    /// Print each published event on stdout, with its personal data
    #[arg(long)]
    show_events: bool,
    /// Log JSON lines, as the functions do
    #[arg(long)]
    json_logs: bool,
    /// How often an event is tried before it becomes a dead letter
    #[arg(long, default_value_t = DEFAULT_MAX_ATTEMPTS, value_parser = clap::value_parser!(u32).range(1..))]
    max_attempts: u32,
}

struct Handlers {
    realtime: Realtime,
    ingress: Ingress,
}

pub(crate) fn local_vault(data: &Path) -> Arc<Vault> {
    Vault::new(Arc::new(LocalSecrets::new(data)), LocalSecrets::PREFIX, Clock::default())
}

pub(crate) async fn local_gate(source: Source, vault: &Vault) -> Result<Gate> {
    let settings = GateSettings::read(source, |name| env::var(name).ok().filter(|value| !value.is_empty()))?;
    Ok(Gate::open(settings, vault, source.name(), Clock::default()).await)
}

impl Serve {
    pub(crate) async fn run(self) -> Result<()> {
        let config = Arc::new(self.config.load()?);
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, self.port)).await;
        let listener = listener
            .with_context(|| format!("cannot listen on port {} (choose one with --port)", self.port))?;
        log::install(self.json_logs);

        let database = Database::open(&self.data)?;
        let shared = Arc::new(database.clone());
        let business = Business::new(shared.clone(), config, Clock::system(self.now));
        let vault = local_vault(&self.data);
        let handlers = Handlers {
            realtime: Realtime::new(
                local_gate(Source::Orbitali, &vault).await?,
                business.clone(),
                vault.clone(),
            ),
            ingress: Ingress {
                orbit: Some(local_gate(Source::Orbit, &vault).await?),
                edesy: Some(local_gate(Source::Edesy, &vault).await?),
                queue: shared.clone(),
                clock: Clock::default(),
            },
        };
        let bus = Arc::new(PrintingBus { enabled: self.show_events });
        let worker = Worker::new(business, vault, shared, bus, self.max_attempts);
        database.resume().await?;

        self.introduce(listener.local_addr()?);
        let app = Router::new().fallback(handle).with_state(Arc::new(handlers));
        tokio::select! {
            served = axum::serve(listener, app).into_future() => served?,
            () = queue::work(&database, &worker, self.max_attempts) => {}
            _ = tokio::signal::ctrl_c() => {}
        }
        Ok(())
    }

    fn introduce(&self, address: SocketAddr) {
        let secrets = LocalSecrets::new(&self.data);
        let mut text = format!("Listening on http://{address}\n\n");
        for &source in Source::ALL {
            let variable = LocalSecrets::variable(source.name());
            let secret = match env::var_os(&variable) {
                Some(_) => format!("${variable}"),
                None => secrets.path(source.name()).display().to_string(),
            };
            let url = format!("http://{address}{}", crate::request::path_of(source));
            text += &format!("  {:<9} {url:<29} secret in {secret}\n", source.name());
        }
        let program =
            if env::var_os("CARGO_MANIFEST_DIR").is_some() { "cargo run -q --" } else { "orbit-hooks" };
        let sample = Some("events/assistant-request.json").filter(|path| Path::new(path).exists());
        text += &format!(
            "\nIn another terminal, try:\n  {program} send {}",
            sample.unwrap_or("orbit:webhook.test")
        );
        if address.port() != DEFAULT_PORT {
            text += &format!(" --url http://{address}");
        }
        if self.data != Path::new(DEFAULT_DATA) {
            text += &format!(" --data {:?}", self.data);
        }
        eprintln!("{text}\n");
    }
}

async fn handle(State(handlers): State<Arc<Handlers>>, request: axum::extract::Request) -> Response {
    let (parts, stream) = request.into_parts();
    let (mut stream, mut body, mut read) = (stream.into_data_stream(), Vec::new(), 0);
    while let Some(Ok(chunk)) = stream.next().await {
        read += chunk.len();
        // One byte over the limit is enough for the gate to refuse it.
        body.extend_from_slice(&chunk[..chunk.len().min(MAX_BODY_BYTES + 1 - body.len())]);
        if read > MAX_DRAINED_BYTES {
            break;
        }
    }
    let path = parts.uri.path();
    let request =
        Request { method: &parts.method, path, headers: &parts.headers, body: &body, request_id: None };
    match path.trim_end_matches('/') {
        "" => handlers.realtime.handle(Route::Agent, &request).await,
        "/assistant-request" => handlers.realtime.handle(Route::AssistantRequest, &request).await,
        "/tool-call" => handlers.realtime.handle(Route::ToolCall, &request).await,
        "/orbit" | "/edesy" => handlers.ingress.handle(&request).await,
        _ => not_found(&request),
    }
}
