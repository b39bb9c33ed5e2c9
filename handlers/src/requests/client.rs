//! The one client for the user's URLs: no redirects, no proxy, a time limit and a size limit.

use std::{borrow::Cow, sync::OnceLock, time::Duration};

use encoding_rs::{Encoding, UTF_8};
use http::{HeaderMap, StatusCode, header};
use jiff::{Timestamp, fmt::rfc2822::DateTimeParser};
use orbit_hooks_app::hooks::Deadline;
use reqwest::{Request, Response, redirect};
use serde_json::Value;

const MAX_RESPONSE_BYTES: usize = 256 * 1024;

/// Its text never holds the URL, which can hold a caller's number.
#[derive(Debug, thiserror::Error)]
pub(crate) enum SendError {
    #[error("{0}")]
    NotSent(&'static str),
    /// The server may have acted on the request.
    #[error("{0}")]
    Unanswered(&'static str),
}

/// Built on first use, since loading the system's certificates would slow every cold start.
#[derive(Default)]
pub(crate) struct Client {
    reusing: OnceLock<Option<reqwest::Client>>,
    one_shot: OnceLock<Option<reqwest::Client>>,
}

/// A whole response.
pub(crate) struct Reply {
    pub(crate) status: StatusCode,
    pub(crate) headers: HeaderMap,
    /// Decompressed. `None` where that is over the limit, or it breaks off.
    pub(crate) body: Option<Vec<u8>>,
}

impl Reply {
    pub(crate) fn header(&self, name: header::HeaderName) -> &str {
        self.headers
            .get(name)
            .and_then(|value| value.to_str().ok())
            .unwrap_or_default()
    }

    /// The body, by its byte-order mark or its `charset`, and otherwise as UTF-8.
    pub(crate) fn text(&self) -> Option<Cow<'_, str>> {
        let media_type = self.header(header::CONTENT_TYPE).parse::<mime::Mime>().ok();
        let charset = media_type
            .and_then(|it| Encoding::for_label(it.get_param(mime::CHARSET)?.as_str().as_bytes()));
        Some(charset.unwrap_or(UTF_8).decode(self.body.as_ref()?).0)
    }

    /// Null where the body is not JSON.
    pub(crate) fn json(&self) -> Value {
        self.text()
            .and_then(|text| orbit_hooks_protocol::json::parse(text.as_bytes()).ok())
            .unwrap_or_default()
    }
}

impl Client {
    /// A kept connection can die while Lambda is frozen. A read then tries again. A write always
    /// gets a new connection, because nobody could tell whether the dead one had delivered it.
    pub(crate) async fn send(
        &self,
        request: Request,
        writes: bool,
        deadline: Deadline,
    ) -> Result<Reply, SendError> {
        self.send_up_to(MAX_RESPONSE_BYTES, request, writes, deadline)
            .await
    }

    /// As [`Client::send`], with another limit on the response.
    pub(crate) async fn send_up_to(
        &self,
        limit: usize,
        request: Request,
        writes: bool,
        deadline: Deadline,
    ) -> Result<Reply, SendError> {
        let again = if writes { None } else { request.try_clone() };
        let Some(again) = again else {
            return self.send_once(limit, request, false, deadline).await;
        };
        match self.send_once(limit, request, true, deadline).await {
            Err(SendError::Unanswered(_)) if !deadline.remaining().is_zero() => {
                self.send_once(limit, again, false, deadline).await
            }
            outcome => outcome,
        }
    }

    /// Returns once the status and the headers have come.
    pub(crate) async fn start(
        &self,
        request: Request,
        reuse: bool,
        deadline: Deadline,
    ) -> Result<Response, SendError> {
        let client = if reuse { &self.reusing } else { &self.one_shot }.get_or_init(|| {
            let builder = reqwest::Client::builder()
                .redirect(redirect::Policy::none())
                .no_proxy();
            let builder = builder.user_agent(concat!("orbit-hooks/", env!("CARGO_PKG_VERSION")));
            builder
                .pool_max_idle_per_host(if reuse { 8 } else { 0 })
                .build()
                .ok()
        });
        let client = client.as_ref().ok_or(SendError::NotSent(
            "the system's TLS certificates did not load",
        ))?;
        match deadline.run(client.execute(request)).await {
            Ok(Ok(response)) => Ok(response),
            Ok(Err(error)) if error.is_connect() || error.is_builder() => {
                Err(SendError::NotSent("could not connect"))
            }
            Ok(Err(_)) => Err(SendError::Unanswered("the connection broke")),
            Err(_) => Err(SendError::Unanswered("timed out")),
        }
    }

    async fn send_once(
        &self,
        limit: usize,
        request: Request,
        reuse: bool,
        deadline: Deadline,
    ) -> Result<Reply, SendError> {
        let mut response = self.start(request, reuse, deadline).await?;
        let status = response.status();
        let headers = std::mem::take(response.headers_mut());
        let body = deadline.run(async {
            let mut body = Vec::new();
            while let Some(chunk) = response.chunk().await.ok()? {
                if body.len() + chunk.len() > limit {
                    return None;
                }
                body.extend_from_slice(&chunk);
            }
            Some(body)
        });
        Ok(Reply {
            status,
            headers,
            body: body.await.ok().flatten(),
        })
    }
}

/// The wait that a `Retry-After` header asks for, in seconds or as an HTTP date.
pub fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let text = headers.get(header::RETRY_AFTER)?.to_str().ok()?.trim();
    let seconds = text
        .parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.or_else(|| {
        let at = DateTimeParser::new().parse_timestamp(text).ok()?;
        Some(
            at.duration_since(Timestamp::now())
                .try_into()
                .unwrap_or_default(),
        )
    })
}
