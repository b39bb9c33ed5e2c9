//! Pages for people, which no vendor signs.

use std::{
    convert::Infallible,
    sync::Arc,
    task::{self, Poll},
};

use futures_util::future::BoxFuture;
use http::{Method, StatusCode};
use http_body::Body;

use super::{Host, live::Live};
use crate::{
    app::App,
    context::{Context, SecretReader},
    deadline::Deadline,
    error::{Error, StartError},
    hooks_of_app::AppHooks,
    http::{MAX_BODY_BYTES, Response, read_body},
    log::RequestLine,
    name::path_of,
};

/// Inside the function's 30 s.
const DEADLINE_MS: u32 = 25_000;
const CONFIG_WAIT_MS: u32 = 2000;

type Request = http::Request<Vec<u8>>;

struct Pages(Box<dyn Fn(Request, Context) -> BoxFuture<'static, Response> + Send + Sync>);

impl App {
    /// Sets the function that answers a [`Website`]'s requests. Config brings the front desk's.
    ///
    /// No signature is checked, so the function must itself decide who gets in. To have the cause of a
    /// failure logged, put an [`Error`] among the response's extensions.
    ///
    /// ```
    /// # use orbit_hooks_app::*;
    /// let app = App::new().website(async |_request, _context| Response::new("Open".into()));
    /// ```
    pub fn website<H, F>(self, answer: H) -> Self
    where
        H: Fn(Request, Context) -> F + Send + Sync + 'static,
        F: Future<Output = Response> + Send + 'static,
    {
        self.state(Pages(Box::new(move |request, context| {
            Box::pin(answer(request, context))
        })))
        .log_from(path_of::<H>())
    }
}

/// An app's [pages](App::website), as a tower `Service`. It never reaches a prompt function or a tool.
///
/// A request has 25 seconds. A page that was only read is not logged, and no log line holds a path.
///
/// ```
/// # use orbit_hooks_app::*;
/// fn pages(app: App, host: &Host) -> Result<axum::Router, StartError> {
///     Ok(axum::Router::new().fallback_service(Website::new(app, host)?))
/// }
/// ```
#[derive(Clone)]
pub struct Website(pub(crate) Arc<Live>);

fn plain(status: StatusCode) -> Response {
    let mut response = Response::new(status.to_string());
    *response.status_mut() = status;
    response
}

impl Website {
    /// Starts `app`. The host needs no signing secret.
    pub fn new(app: App, host: &Host) -> Result<Self, StartError> {
        Live::start(app, host).map(Self)
    }

    /// Answers one request.
    pub async fn handle(&self, request: Request) -> Response {
        let mut line = RequestLine::start("website", None, false);
        let only_reads = request.method() == Method::GET;
        let runtime = self
            .0
            .refreshed(false, Deadline::after(line.started, CONFIG_WAIT_MS))
            .await;
        let Some(Pages(answer)) = runtime.app.get_state() else {
            return plain(StatusCode::NOT_FOUND);
        };
        let deadline = Deadline::after(line.started, DEADLINE_MS);
        let answered = deadline
            .run(async { answer(request, runtime.context(SecretReader::Calls, deadline)).await })
            .await;
        line.reason = match &answered {
            Ok(response) => response
                .extensions()
                .get::<Error>()
                .map(ToString::to_string),
            Err(cause) => Some(cause.to_string()),
        };
        let response = answered.unwrap_or_else(|_| plain(StatusCode::INTERNAL_SERVER_ERROR));
        if !only_reads || line.reason.is_some() {
            line.write(response.status().as_u16());
        }
        response
    }
}

impl<B: Body + Send + 'static> tower_service::Service<http::Request<B>> for Website {
    type Response = Response;
    type Error = Infallible;
    type Future = BoxFuture<'static, Result<Response, Infallible>>;

    fn poll_ready(&mut self, _: &mut task::Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: http::Request<B>) -> Self::Future {
        let website = self.clone();
        let (head, body) = request.into_parts();
        Box::pin(async move {
            Ok(match read_body(body, MAX_BODY_BYTES).await {
                Some(body) => website.handle(Request::from_parts(head, body)).await,
                None => plain(StatusCode::REQUEST_TIMEOUT),
            })
        })
    }
}
