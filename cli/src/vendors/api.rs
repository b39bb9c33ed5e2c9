//! One request to a vendor: its key, its retries, and its error in the vendor's own words.

use std::{fmt, time::Duration};

use anyhow::{Context, Result, anyhow, bail, ensure};
use orbit_hooks_backend::random_id;
use orbit_hooks_handlers::{requests::retry_after, secure_url};
use reqwest::{Method, Response, StatusCode};
use secrecy::{ExposeSecret, SecretString};
use serde_json::Value;
use url::Url;

use super::Vendor;
use crate::{output::cell, request::http_client};

const ATTEMPTS: u32 = 5;
const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(120);

#[derive(clap::Args)]
pub(crate) struct Timeout {
    /// How long to wait for each answer from a vendor
    // Orbit's test call itself waits up to 30 s for the endpoint.
    #[arg(
        long = "timeout",
        global = true,
        default_value_t = 40,
        value_name = "SECONDS"
    )]
    seconds: u64,
}

/// An answer other than 2xx.
#[derive(Debug)]
pub(super) struct Refused {
    status: StatusCode,
    text: String,
    /// How long the vendor asks to be left alone.
    wait: Option<Duration>,
}

impl Refused {
    pub(super) fn with(error: &anyhow::Error, status: StatusCode) -> bool {
        error
            .downcast_ref::<Self>()
            .is_some_and(|refused| refused.status == status)
    }
}

impl fmt::Display for Refused {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl std::error::Error for Refused {}

pub(super) struct Api {
    vendor: Vendor,
    base: Url,
    key: SecretString,
    http: reqwest::Client,
}

impl Api {
    /// Without `key`, it takes the vendor's from the environment.
    pub(super) fn new(
        vendor: Vendor,
        default_url: &str,
        key: Option<SecretString>,
        timeout: &Timeout,
    ) -> Result<Self> {
        let key = key
            .or_else(|| vendor.key())
            .with_context(|| format!("set {} to your API key", vendor.key_variable()))?;
        let base = secure_url(vendor.setting("URL").as_deref().unwrap_or(default_url));
        let base = base.map_err(|cause| anyhow!("{} {cause}", vendor.variable("URL")))?;
        Ok(Self {
            vendor,
            base,
            key,
            http: http_client(Duration::from_secs(timeout.seconds))?,
        })
    }

    /// Each part stays one path segment.
    pub(super) fn url(&self, path: &[&str]) -> Result<Url> {
        ensure!(
            path.iter()
                .all(|part| !part.trim_matches(['.', ' ', '\t', '\r', '\n']).is_empty()),
            "the id is empty"
        );
        let mut url = self.base.clone();
        url.path_segments_mut()
            .map_err(|()| anyhow!("the API's URL has no path"))?
            .pop_if_empty()
            .extend(path);
        Ok(url)
    }

    pub(super) async fn call(
        &self,
        method: Method,
        url: Url,
        body: Option<&Value>,
    ) -> Result<Value> {
        let vendor = self.vendor;
        let idempotency_key = random_id() + &random_id();
        // A POST that may have arrived is not sent again, since it could make a second of something.
        let repeatable = method != Method::POST;
        let mut attempt = 0;
        loop {
            attempt += 1;
            let mut request = self.http.request(method.clone(), url.clone());
            request = match vendor {
                Vendor::Orbit => request.header("x-api-key", self.key.expose_secret()),
                _ => request.bearer_auth(self.key.expose_secret()),
            };
            if vendor == Vendor::Orbit && method != Method::GET {
                request = request.header("idempotency-key", &idempotency_key);
            }
            if let Some(body) = body {
                request = request.json(body);
            }
            let backoff = FIRST_PAUSE * 2_u32.pow(attempt - 1);
            let (failure, pause) = match request.send().await {
                Ok(response) if response.status().is_success() => return self.read(response).await,
                Ok(response) => {
                    let status = response.status();
                    let passing = status == 429 || repeatable && status.is_server_error();
                    let refusal = self.refusal(response, body).await;
                    let pause = passing.then(|| refusal.wait.unwrap_or(backoff));
                    (refusal.into(), pause)
                }
                Err(error) if error.is_timeout() => {
                    bail!("{vendor:?} timed out (--timeout sets how long to wait)")
                }
                Err(error) => {
                    let pause = (!error.is_builder() && (repeatable || error.is_connect()))
                        .then_some(backoff);
                    let cause = anyhow::Error::new(error).root_cause().to_string();
                    (
                        anyhow!("no answer from {vendor:?} at {}: {cause}", self.base),
                        pause,
                    )
                }
            };
            let pause = if attempt < ATTEMPTS { pause } else { None };
            match pause {
                None => return Err(failure),
                Some(pause) if pause > LONGEST_PAUSE => {
                    return Err(failure.context(format!("try again in {} s", pause.as_secs())));
                }
                Some(pause) => {
                    eprintln!("{failure}. Trying again in {:.1} s.", pause.as_secs_f32());
                    tokio::time::sleep(pause).await;
                }
            }
        }
    }

    async fn read(&self, response: Response) -> Result<Value> {
        let bytes = response
            .bytes()
            .await
            .with_context(|| format!("{:?}'s answer broke off", self.vendor))?;
        if bytes.is_empty() {
            return Ok(Value::Null);
        }
        serde_json::from_slice(&bytes)
            .map_err(|_| anyhow!("the answer from {} is not JSON", self.base))
    }

    async fn refusal(&self, response: Response, sent: Option<&Value>) -> Refused {
        let status = response.status();
        let header_wait = retry_after(response.headers());
        let header_id = response
            .headers()
            .get("x-request-id")
            .and_then(|id| id.to_str().ok())
            .map(Value::from);
        let body = response.json::<Value>().await.unwrap_or_default();
        // Orbit nests its error, and Orbitali does not.
        let error = if body["error"].is_object() {
            &body["error"]
        } else {
            &body
        };
        let said =
            ["code", "error", "message", "issues", "details"].map(|field| cell(&error[field]));
        let mut text = format!("{:?} answered {status}", self.vendor);
        text.extend(
            said.iter()
                .filter(|part| !part.is_empty())
                .map(|part| format!(": {part}")),
        );
        if let Some(id) = body["meta"]
            .get("request_id")
            .or(error.get("request_id"))
            .or(header_id.as_ref())
        {
            text += &format!(" (request id {})", cell(id));
        }
        if status == 401 {
            text += &format!(". Check {}", self.vendor.key_variable());
        }
        // A validation error can quote what was sent.
        let secrets = ["/secret", "/serverSecret", "/server/headers/x-vapi-secret"]
            .into_iter()
            .filter_map(|field| sent?.pointer(field)?.as_str());
        let text = secrets
            .chain([self.key.expose_secret()])
            .fold(text, |text, secret| text.replace(secret, "[hidden]"));
        let seconds = cell(&error["details"]["retry_after"]).parse().ok();
        let wait = seconds
            .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
            .max(header_wait);
        Refused { status, text, wait }
    }
}
