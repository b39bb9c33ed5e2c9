//! Requests as a vendor would sign and send them.

use std::{
    env, fmt, fs,
    io::Read,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, anyhow};
use jiff::Timestamp;
use orbit_hooks_app::hosting::probe;

use orbit_hooks_handlers::secure_url;
use orbit_hooks_protocol::{
    json,
    orbitali::{EVENT_HEADER, Kind},
};
use orbit_hooks_verify::{Key, Source, signed_headers};
use reqwest::{StatusCode, header, redirect};
use serde_json::Value;
use url::Url;

use crate::output;

/// A file's exact bytes, or those of stdin for `-`.
pub(crate) fn read_bytes(path: &str) -> Result<Vec<u8>> {
    if path != "-" {
        return fs::read(path).with_context(|| format!("cannot read {path}"));
    }
    let mut bytes = Vec::new();
    std::io::stdin()
        .read_to_end(&mut bytes)
        .context("cannot read stdin")?;
    Ok(bytes)
}

pub(crate) struct Signed {
    /// The signature comes first.
    pub(crate) headers: Vec<(&'static str, String)>,
    pub(crate) body: Vec<u8>,
}

impl Signed {
    pub(crate) fn new(source: Source, key: &Key, body: Vec<u8>, timestamp: Option<i64>) -> Self {
        let mut headers = signed_headers(source, key, &body, timestamp);
        headers.push(("content-type", "application/json".into()));
        let kind = json::parse(&body).and_then(|body| Kind::of(&body)).ok();
        headers.extend(kind.map(|kind| (EVENT_HEADER, kind.name().into())));
        Self { headers, body }
    }

    pub(crate) fn now(source: Source, key: &Key, body: Vec<u8>) -> Self {
        Self::new(source, key, body, Some(Timestamp::now().as_second()))
    }
}

pub(crate) struct Answer {
    pub(crate) status: StatusCode,
    /// Text where it is not JSON.
    pub(crate) body: Value,
    pub(crate) elapsed: Duration,
    pub(crate) report: Option<probe::Report>,
}

impl Answer {
    /// Only a body whose signature was right is ever found invalid.
    pub(crate) fn passed_gate(&self) -> bool {
        self.status == 200 || self.status == 400 && self.body["error"].is_string()
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} {:.200}",
            self.status.as_u16(),
            output::cell(&self.body)
        )
    }
}

pub(crate) struct Client {
    http: reqwest::Client,
    probing: bool,
}

/// Follows no redirect, which could carry a key to another host.
pub(crate) fn http_client(timeout: Duration) -> Result<reqwest::Client> {
    let builder = reqwest::Client::builder()
        .timeout(timeout)
        .redirect(redirect::Policy::none());
    Ok(builder
        .user_agent(concat!("orbit-hooks/", env!("CARGO_PKG_VERSION")))
        .build()?)
}

/// An emulator on this machine serves every Function URL at its own endpoint, by the Host header.
fn emulator_for(url: &Url) -> Option<Url> {
    let endpoint = env::var("AWS_ENDPOINT_URL")
        .ok()
        .filter(|endpoint| endpoint.starts_with("http://"))?;
    url.host_str()
        .filter(|host| host.contains(".lambda-url."))?;
    secure_url(&endpoint).ok()?.join(url.path()).ok()
}

impl Client {
    pub(crate) fn new() -> Result<Self> {
        Ok(Self {
            http: http_client(Duration::from_secs(35))?,
            probing: false,
        })
    }

    /// Asks for a report with each answer.
    pub(crate) fn probing(self) -> Self {
        Self {
            probing: true,
            ..self
        }
    }

    pub(crate) async fn post(&self, url: &Url, signed: Signed) -> Result<Answer> {
        let mut request = match emulator_for(url) {
            Some(emulator) => self
                .http
                .post(emulator)
                .header(header::HOST, url.authority()),
            None => self.http.post(url.clone()),
        };
        for (name, value) in signed.headers {
            request = request.header(name, value);
        }
        if self.probing {
            request = request.header(probe::HEADER, "1");
        }
        let started = Instant::now();
        let unreachable = |error| {
            anyhow!(
                "no answer from {url}: {}",
                anyhow::Error::new(error).root_cause()
            )
        };
        let response = request
            .body(signed.body)
            .send()
            .await
            .map_err(unreachable)?;
        let status = response.status();
        let report = response.headers().get(probe::HEADER);
        let report = report.and_then(|report| serde_json::from_slice(report.as_bytes()).ok());
        let text = response.text().await.map_err(unreachable)?;
        let body = serde_json::from_str(&text).unwrap_or(text.into());
        Ok(Answer {
            status,
            body,
            elapsed: started.elapsed(),
            report,
        })
    }
}
