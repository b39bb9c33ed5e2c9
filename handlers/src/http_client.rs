//! The one client for the user's URLs: no redirects, no proxy, a time limit and a size limit.

use std::{sync::OnceLock, time::Duration};

use http::{HeaderMap, StatusCode, header};
use jiff::{Timestamp, fmt::rfc2822::DateTimeParser};
use orbit_hooks_app::Deadline;
use reqwest::{Request, Response, redirect};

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

impl Client {
    /// The body is `None` where it is over the limit or breaks off.
    ///
    /// A kept connection can die while Lambda is frozen. A read then tries again. A write always
    /// gets a new connection, because nobody could tell whether the dead one had delivered it.
    pub(crate) async fn send(
        &self,
        request: Request,
        writes: bool,
        deadline: Deadline,
    ) -> Result<(StatusCode, Option<Vec<u8>>), SendError> {
        let Some(again) = request.try_clone().filter(|_| !writes) else {
            return self.send_once(request, false, deadline).await;
        };
        match self.send_once(request, true, deadline).await {
            Err(SendError::Unanswered(_)) if !deadline.remaining().is_zero() => {
                self.send_once(again, false, deadline).await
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
            let builder = reqwest::Client::builder().redirect(redirect::Policy::none()).no_proxy();
            let builder = builder.user_agent(concat!("orbit-hooks/", env!("CARGO_PKG_VERSION")));
            builder.pool_max_idle_per_host(if reuse { 8 } else { 0 }).build().ok()
        });
        let client =
            client.as_ref().ok_or(SendError::NotSent("the system's TLS certificates did not load"))?;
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
        request: Request,
        reuse: bool,
        deadline: Deadline,
    ) -> Result<(StatusCode, Option<Vec<u8>>), SendError> {
        let mut response = self.start(request, reuse, deadline).await?;
        let status = response.status();
        let body = deadline.run(async {
            let mut body = Vec::new();
            while let Some(chunk) = response.chunk().await.ok()? {
                if body.len() + chunk.len() > MAX_RESPONSE_BYTES {
                    return None;
                }
                body.extend_from_slice(&chunk);
            }
            Some(body)
        });
        Ok((status, body.await.ok().flatten()))
    }
}

/// The wait that a `Retry-After` header asks for, in seconds or as an HTTP date.
pub fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let text = headers.get(header::RETRY_AFTER)?.to_str().ok()?.trim();
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.or_else(|| {
        let at = DateTimeParser::new().parse_timestamp(text).ok()?;
        Some(at.duration_since(Timestamp::now()).try_into().unwrap_or_default())
    })
}
