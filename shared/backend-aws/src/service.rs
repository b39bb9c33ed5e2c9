//! One call in AWS's JSON protocol, retried as its SDKs retry.

use std::time::Duration;

use futures_util::future::join_all;
use http::{Request, Uri};
use hyper::body::Bytes;
use jiff::Timestamp;
use orbit_hooks_backend::Failure;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;
use tokio::time::{sleep, timeout};

use crate::{Account, signer::Signer};

pub(crate) const ATTEMPTS: u32 = 3;
/// The SDKs' own first pause is up to a second, which is longer than a prompt may take.
pub(crate) const FIRST_PAUSE_MS: u64 = 15;
const TYPICAL_BODY_BYTES: usize = 1024;
const CONNECT_AHEAD: Duration = Duration::from_millis(500);

/// The codes, beyond any 5xx status, that pass with time.
const PASSING: &[&str] = &[
    "LimitExceededException",
    "ProvisionedThroughputExceededException",
    "RequestLimitExceeded",
    "RequestThrottled",
    "RequestTimeout",
    "RequestTimeoutException",
    "Throttling",
    "ThrottlingException",
    "TransactionInProgressException",
];

pub(crate) struct Api {
    pub(crate) id: &'static str,
    /// In the host name and in signatures.
    pub(crate) name: &'static str,
    pub(crate) target: &'static str,
    pub(crate) content_type: &'static str,
}

pub(crate) struct Service {
    account: Account,
    signer: Signer,
    url: Option<Uri>,
}

/// A call that failed on its last attempt.
pub(crate) struct Error {
    operation: &'static str,
    /// AWS's code, or what happened in place of an answer. Never its message, which can quote the request.
    pub(crate) code: String,
    pub(crate) body: Value,
    /// Some attempt may have taken effect.
    pub(crate) unsure: bool,
    passing: bool,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::new(error.operation, error.code)
    }
}

/// Whether `code` is a bare name, and so safe to log.
pub(crate) fn is_plain(code: &&str) -> bool {
    (1..80).contains(&code.len()) && code.bytes().all(|byte| byte.is_ascii_alphabetic() || byte == b'.')
}

impl Service {
    pub(crate) fn new(account: &Account, api: &'static Api) -> Self {
        Self {
            url: account.endpoint(api.id, api.name),
            signer: Signer::new(api, &account.region),
            account: account.clone(),
        }
    }

    /// Opens connections before they are needed, with unsigned requests that do nothing.
    pub(crate) async fn connect(&self, connections: usize) {
        let Some(url) = &self.url else { return };
        let open =
            |_| async { self.account.https.send(Request::get(url).body(Bytes::new()).ok()?).await.ok() };
        let _ = timeout(CONNECT_AHEAD, join_all((0..connections).map(open))).await;
    }

    pub(crate) async fn call<T: DeserializeOwned>(
        &self,
        operation: &'static str,
        input: &impl Serialize,
    ) -> Result<T, Error> {
        let mut body = Vec::with_capacity(TYPICAL_BODY_BYTES);
        serde_json::to_writer(&mut body, input).expect("requests have string keys only");
        let body = Bytes::from(body);
        let mut unsure = false;
        let mut attempt = 1;
        let answer = loop {
            let error = match self.attempt(operation, &body).await {
                Ok(answer) => break answer,
                Err(error) => error,
            };
            unsure |= error.unsure;
            if !error.passing || attempt == ATTEMPTS {
                return Err(Error { unsure, ..error });
            }
            sleep(Duration::from_millis(fastrand::u64(..=FIRST_PAUSE_MS << (attempt - 1)))).await;
            attempt += 1;
        };
        let answer = if answer.is_empty() { b"{}" } else { &answer[..] };
        serde_json::from_slice(answer).map_err(|_| unanswered(operation, "the response was unreadable", true))
    }

    async fn attempt(&self, operation: &'static str, body: &Bytes) -> Result<Bytes, Error> {
        let signed =
            self.account.credentials().await.zip(self.url.as_ref()).and_then(|(credentials, url)| {
                self.signer.request(url, operation, body.clone(), &credentials, Timestamp::now())
            });
        let Some(request) = signed else {
            return Err(Error {
                passing: false,
                ..unanswered(operation, "no usable credentials or endpoint", false)
            });
        };
        let (status, answer) = match timeout(self.account.patience, self.account.https.send(request)).await {
            Ok(Ok(response)) => (response.status(), response.into_body()),
            Ok(Err(broken)) => return Err(unanswered(operation, &broken.to_string(), broken.sent)),
            Err(_) => return Err(unanswered(operation, "timed out", true)),
        };
        if status.is_success() {
            return Ok(answer);
        }
        let body: Value = serde_json::from_slice(&answer).unwrap_or_default();
        // As in `com.amazonaws.dynamodb.v20120810#ThrottlingException`, perhaps with `:` and a URL after it.
        let code = body["__type"].as_str().and_then(|name| name.split(':').next()?.rsplit('#').next());
        let code = code.filter(is_plain).map_or_else(|| format!("HTTP {}", status.as_u16()), str::to_owned);
        let passing = status.is_server_error() || status == 429 || PASSING.contains(&code.as_str());
        Err(Error { operation, code, body, unsure: status.is_server_error(), passing })
    }
}

fn unanswered(operation: &'static str, what: &str, unsure: bool) -> Error {
    Error { operation, code: what.into(), body: Value::Null, unsure, passing: true }
}
