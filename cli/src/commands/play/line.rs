//! Where a script's requests go: to handlers in this process, or to a URL.

use std::{io::Write, path::Path, sync::Arc, time::Instant};

use anyhow::Result;
use axum::http::{HeaderMap, HeaderName, Method};
use jiff::Timestamp;
use orbit_hooks_agent_config::Config;
use orbit_hooks_backend_local::Database;
use orbit_hooks_business::{Business, Clock};
use orbit_hooks_handlers::{Realtime, Request, Route, log};
use orbit_hooks_verify::{Key, Source};
use tempfile::TempDir;
use url::Url;

use crate::{
    commands::serve::{for_people, local_gate, local_vault},
    request::{Answer, Client, Signed},
};

pub(super) enum Line {
    /// With an empty diary of its own, which goes when the script ends.
    InProcess {
        realtime: Box<Realtime>,
        _diary: TempDir,
    },
    Remote(Client, Url),
}

impl Line {
    /// Tools' secrets come from `data`, as they do for `serve`.
    pub(super) async fn in_process(config: Arc<Config>, data: &Path, now: Option<Timestamp>) -> Result<Self> {
        // The model never hears why a tool failed, but the script's author needs to.
        log::install(|record| {
            if record.get("reason").is_some() {
                let _ = std::io::stderr().write_all(for_people(record).as_bytes());
            }
        });
        let (diary, vault) = (TempDir::new()?, local_vault(data));
        let business = Business::new(Arc::new(Database::open(diary.path())?), config, Clock::system(now));
        let realtime = Realtime::new(local_gate(Source::Orbitali, &vault).await?, business, vault);
        Ok(Self::InProcess { realtime: Box::new(realtime), _diary: diary })
    }

    pub(super) async fn send(&self, key: &Key, body: Vec<u8>) -> Result<Answer> {
        let signed = Signed::now(Source::Orbitali, key, body);
        let realtime = match self {
            Self::Remote(client, url) => return client.post(url, signed).await,
            Self::InProcess { realtime, .. } => realtime,
        };
        let mut headers = HeaderMap::new();
        for (name, value) in signed.headers {
            headers.insert(HeaderName::from_static(name), value.parse()?);
        }
        let request = Request {
            method: &Method::POST,
            path: "/",
            headers: &headers,
            body: &signed.body,
            request_id: None,
        };
        let started = Instant::now();
        let response = realtime.handle(Route::Agent, &request).await;
        let (status, elapsed) = (response.status(), started.elapsed());
        Ok(Answer { status, elapsed, body: serde_json::from_str(response.body())?, report: None })
    }
}
