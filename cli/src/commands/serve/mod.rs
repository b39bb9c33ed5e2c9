//! The same app as on Lambda, over SQLite.

mod alarms;
mod connections;
mod log;
mod monitor;
mod public;
mod reload;

use orbit_hooks_protocol::VoicePlatform;
use std::{
    env,
    net::{IpAddr, Ipv4Addr, SocketAddr},
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Context, Result, ensure};
use axum::{Router, middleware::map_request};
use jiff::Timestamp;
use orbit_hooks_app::{
    App, Clock, Website, hooks::AppHooks, hosting::DEFAULT_MAX_ATTEMPTS, local::DataFolder,
};
use orbit_hooks_backend_local::{LocalSecrets, PrintingBus};
use orbit_hooks_handlers::{bookings::index_earlier_bookings, desk::Access};
use orbit_hooks_verify::Source;
use tokio::net::TcpListener;

pub(crate) use self::{
    alarms::RaisedAlarm,
    log::for_people,
    monitor::{ALARMS_PATH, HEALTH_PATH},
};
use self::{log::Log, monitor::Monitor, reload::LastGood};
use crate::{
    options::{Backend, DEFAULT_DATA},
    output,
    project::{ConfigFolder, Project},
    wire::path_of,
};

pub(crate) const DEFAULT_PORT: u16 = 3000;
/// Who the sign-in link that is printed at the start is for.
const LOCAL_PERSON: &str = "local";

#[derive(clap::Args)]
pub(crate) struct Serve {
    /// Run as a real server on this address, such as 127.0.0.1 behind a TLS proxy [default: a trial on 127.0.0.1]
    #[arg(long, value_name = "ADDRESS")]
    host: Option<IpAddr>,
    /// 0 picks a free one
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

impl Serve {
    pub(crate) async fn run(self, app: App) -> Result<()> {
        let is_public = self.host.is_some();
        let app = if is_public {
            ensure!(
                self.now.is_none(),
                "--now is for trials, and cannot be used with --host"
            );
            ensure!(
                !self.show_events,
                "--show-events prints personal data, and cannot be used with --host"
            );
            public::refuse_sample_secrets(&self.data).await?;
            app
        } else {
            super::texts::printing_without_a_key(app, &self.data).await?
        };
        let Project {
            app: running,
            config,
            ..
        } = self.config.project(app.clone())?;
        let app = running
            .clone()
            .reload(LastGood::watch(self.config.clone(), app, running));
        let address = self.host.unwrap_or(Ipv4Addr::LOCALHOST.into());
        let listener = TcpListener::bind((address, self.port)).await;
        let listener = listener.with_context(|| {
            format!(
                "cannot listen on port {} of {address} (choose one with --port)",
                self.port
            )
        })?;
        let log = Log::install(&app, self.json_logs);

        let data = DataFolder::open(&self.data)?;
        let bus = Arc::new(PrintingBus {
            enabled: self.show_events,
        });
        let host = data
            .host()
            .bus(bus)
            .clock(Clock::system(self.now))
            .max_attempts(self.max_attempts);
        let worker = data.worker(app.clone(), &host)?;
        let website = Website::new(app.clone(), &host)?;
        let pages = ["/desk", "/desk/", "/desk/{*page}"]
            .iter()
            .fold(Router::new(), |router, path| {
                router.route_service(path, website.clone())
            });
        let service = app.service(&host).await?;
        let pages = if is_public {
            pages.layer(map_request(public::as_https))
        } else {
            pages
        };
        let monitor = Arc::new(Monitor {
            database: data.database().clone(),
            secrets: Backend::Local(self.data.clone()),
            log,
        });
        let router = pages
            .merge(monitor.routes())
            .fallback_service(service.clone());
        let sign_in = match config.as_ref().and(host.get_table()) {
            Some(table) => {
                // Here it takes moments, and the first search need not wait for it.
                index_earlier_bookings(&table, || true).await?;
                if is_public {
                    // A link or a session from a trial must not outlive it.
                    Access(&table).revoke(LOCAL_PERSON).await?;
                    None
                } else {
                    Some(Access(&table).invite(LOCAL_PERSON, None).await?.token)
                }
            }
            None => None,
        };
        let stop = connections::stop_signal()?;
        let is_used = |source: &Source| {
            VoicePlatform::named(source.name())
                .zip(config.as_ref())
                .is_none_or(|(it, config)| config.uses(it))
        };
        self.introduce(
            listener.local_addr()?,
            Source::ALL.iter().copied().filter(is_used),
            sign_in,
        );
        tokio::select! {
            () = connections::serve(listener, router, stop) => {}
            () = worker => {}
            () = monitor.watch() => {}
        }
        service.finish().await;
        Ok(())
    }

    fn introduce(
        &self,
        address: SocketAddr,
        sources: impl Iterator<Item = Source>,
        sign_in: Option<String>,
    ) {
        let secrets = LocalSecrets::new(&self.data);
        let mut text = format!("Listening on http://{address}\n\n");
        for source in sources {
            let variable = LocalSecrets::variable(source.name());
            let secret = match env::var_os(&variable) {
                Some(_) => format!("${variable}"),
                None => secrets.path(source.name()).display().to_string(),
            };
            let url = format!("http://{address}{}", path_of(source, false));
            text += &format!("  {:<9} {url:<29} secret in {secret}\n", source.name());
        }
        if let Some(token) = sign_in {
            text += &format!(
                "\nThe front desk (this link works once):\n  http://{address}/desk/sign-in/{token}\n"
            );
        }
        let program = match env::var("CARGO_PKG_NAME") {
            Ok(package) if package == env!("CARGO_PKG_NAME") => "cargo run -q --".into(),
            _ => output::program(),
        };
        if self.host.is_some() {
            return eprintln!(
                "{text}\nTo check it through your proxy, try:\n  {program} doctor --url https://YOUR-ADDRESS\n"
            );
        }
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
