//! Where a script's requests go: to handlers in this process, or to a URL.

use std::{
    io::Write,
    path::Path,
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::Result;
use axum::http::{HeaderMap, HeaderName, Method};
use jiff::Timestamp;
use orbit_hooks_app::{
    App, Clock, Context, Host, Service,
    hooks::AppHooks,
    hosting::{Request, Vault},
    log,
};
use orbit_hooks_backend_local::{Database, LocalSecrets};
use orbit_hooks_verify::{Key, Source};
use tempfile::TempDir;
use url::Url;

use crate::{
    commands::{serve::for_people, texts},
    request::{Answer, Client, Signed},
    wire::path_of,
};

pub(super) enum Target {
    /// With an empty diary of its own, which goes when the script ends.
    InProcess {
        service: Service,
        /// Prints the texts that the script's bookings would get.
        worker: Context,
        _diary: TempDir,
    },
    Remote(Client, Url),
}

impl Target {
    /// Tools' secrets come from `data`, as they do for `serve`.
    pub(super) async fn in_process(
        app: App,
        source: Source,
        data: &Path,
        now: Option<Timestamp>,
    ) -> Result<Self> {
        // The model never hears why a tool failed, but the script's author needs to.
        log::install_for(app.logged_crates(), |record| {
            if record.get("reason").is_some() || record.get("correlation_id").is_none() {
                let _ = std::io::stderr().write_all(for_people(record).as_bytes());
            }
        });
        let diary = TempDir::new()?;
        let database = Arc::new(Database::open(diary.path())?);
        let host = Host::new(Vault::new(
            Arc::new(LocalSecrets::new(data)),
            LocalSecrets::PREFIX,
            Clock::default(),
        ));
        let host = host
            .signing_secret(source, source.name())
            .clock(Clock::system(now));
        let host = host.table(database.clone()).queue(database);
        let app = texts::printing(app);
        let worker = host.job_context(app.clone(), Duration::from_secs(3600))?;
        Ok(Self::InProcess {
            service: app.service(&host).await?,
            worker,
            _diary: diary,
        })
    }

    /// Waits for the work that follows an answer, such as the calls log, which needs the diary to be there.
    pub(super) async fn finish(&self) {
        if let Self::InProcess { service, .. } = self {
            service.finish().await;
        }
    }

    /// A script's numbers are made up, so its texts are never sent, even with a key.
    pub(super) async fn print_texts(&self, confirmation: &str) -> Result<()> {
        let Self::InProcess { worker, .. } = self else {
            return Ok(());
        };
        texts::confirm(worker, confirmation).await
    }

    pub(super) async fn send(
        &self,
        (source, key): (Source, &Key),
        body: Vec<u8>,
    ) -> Result<Answer> {
        let signed = Signed::now(source, key, body);
        let service = match self {
            Self::Remote(client, url) => return client.post(url, signed).await,
            Self::InProcess { service, .. } => service,
        };
        let mut headers = HeaderMap::new();
        for (name, value) in signed.headers {
            headers.insert(HeaderName::from_static(name), value.parse()?);
        }
        let request = Request {
            method: &Method::POST,
            path: &path_of(source, false),
            headers: &headers,
            body: &signed.body,
            request_id: None,
        };
        let started = Instant::now();
        let response = service.handle(&request).await;
        let status = response.status();
        let elapsed = started.elapsed();
        Ok(Answer {
            status,
            elapsed,
            body: serde_json::from_str(response.body())?,
            report: None,
        })
    }
}
