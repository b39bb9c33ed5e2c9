//! An app as a tower service.

use std::{
    convert::Infallible,
    future::poll_fn,
    pin::pin,
    sync::Arc,
    task::{Context, Poll},
};

use bytes::Buf;
use futures_util::future::BoxFuture;
use http_body::Body;
use orbit_hooks_backend::Failure;
use orbit_hooks_verify::{Source, Verified};

use super::{Host, Ingress, Realtime};
use crate::{
    after_answer::FollowUps,
    app::App,
    error::StartError,
    http::{MAX_BODY_BYTES, Request, Response, not_found},
    platforms::Route,
};

/// How much of an oversized body is read and dropped, so that its sender gets to hear the 413.
const MAX_DRAINED_BYTES: usize = 16 * MAX_BODY_BYTES;

/// A running app, as a tower `Service`. It checks each request's signature itself.
///
/// It takes Orbitali's requests at `/`, and only one kind of them at `/assistant-request` and
/// `/tool-call`. Where the host has a queue, it takes events at `/orbit` and `/edesy`. A
/// [`Worker`](crate::Worker) must then empty that queue.
///
/// ```no_run
/// use orbit_hooks_app::{App, Host};
///
/// # async fn serve(app: App) -> Result<(), Box<dyn std::error::Error>> {
/// let voice = app.service(&Host::from_environment()).await?;
/// let router = axum::Router::new().nest_service("/voice", voice);
/// axum::serve(tokio::net::TcpListener::bind("127.0.0.1:8080").await?, router).await?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Service(Arc<(Realtime, Option<Ingress>)>);

impl App {
    /// Starts the app on `host`, which must have Orbitali's signing secret.
    pub async fn service(self, host: &Host) -> Result<Service, StartError> {
        let missing = || {
            Failure("there is no signing secret for Orbitali: set ORBITALI_WEBHOOK_SECRET".into())
        };
        let has_handlers = !self.destinations.is_empty();
        let realtime = Realtime::new(
            self,
            host,
            host.gate(Source::Orbitali).await?.ok_or_else(missing)?,
        )?;
        let ingress = if has_handlers || host.queue.is_some() {
            Some(Ingress::start(host).await?)
        } else {
            None
        };
        Ok(Service(Arc::new((realtime, ingress))))
    }
}

impl Service {
    pub(crate) fn follow_ups(&self) -> &FollowUps {
        &self.0.0.follow_ups
    }

    /// Waits for the work that follows the answers given so far, such as the calls log. Call it before the
    /// program exits.
    pub async fn finish(&self) {
        self.follow_ups().finished().await;
    }

    /// Verifies and answers one request, by its path.
    pub async fn handle(&self, request: &Request<'_>) -> Response {
        let (realtime, ingress) = &*self.0;
        match (request.path.trim_end_matches('/'), ingress) {
            ("", _) => realtime.handle(Route::Agent, request).await,
            ("/assistant-request", _) => realtime.handle(Route::AssistantRequest, request).await,
            ("/tool-call", _) => realtime.handle(Route::ToolCall, request).await,
            ("/orbit" | "/edesy", Some(ingress)) => ingress.handle(request).await,
            _ => not_found(request),
        }
    }

    /// Answers a request from Orbitali that your own code has verified.
    ///
    /// ```
    /// # use orbit_hooks_app::{Service, verify::{Key, Source, verify}};
    /// # async fn answer(service: Service, headers: http::HeaderMap, body: &[u8], key: Key) {
    /// if let Ok(body) = verify(Source::Orbitali, &headers, body, &key) {
    ///     service.answer(body).await;
    /// }
    /// # }
    /// ```
    ///
    /// There is no way to hand a handler a body that nobody verified:
    ///
    /// ```compile_fail
    /// # use orbit_hooks_app::{Service, verify::{Key, Source, verify}};
    /// # async fn answer(service: Service, headers: http::HeaderMap, body: &[u8], key: Key) {
    /// service.answer(body).await;
    /// # }
    /// ```
    pub async fn answer(&self, verified: Verified<'_>) -> Response {
        self.0.0.answer(verified).await
    }
}

impl<B: Body + Send + 'static> tower_service::Service<http::Request<B>> for Service {
    type Response = Response;
    type Error = Infallible;
    type Future = BoxFuture<'static, Result<Response, Infallible>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: http::Request<B>) -> Self::Future {
        let service = self.clone();
        Box::pin(async move {
            let (head, body) = request.into_parts();
            let path = head.uri.path();
            let body = &read(body).await;
            Ok(service
                .handle(&Request {
                    method: &head.method,
                    path,
                    headers: &head.headers,
                    body,
                    request_id: None,
                })
                .await)
        })
    }
}

/// Keeps one byte over the limit at most, which is enough for the gate to refuse it. A body that
/// breaks off is kept as it is, and fails its signature.
pub(super) async fn read(body: impl Body) -> Vec<u8> {
    let mut body = pin!(body);
    let mut kept = Vec::new();
    let mut total = 0;
    while total <= MAX_DRAINED_BYTES {
        let Some(Ok(frame)) = poll_fn(|context| body.as_mut().poll_frame(context)).await else {
            break;
        };
        if let Ok(mut data) = frame.into_data() {
            total += data.remaining();
            kept.extend(data.copy_to_bytes(data.remaining().min(MAX_BODY_BYTES + 1 - kept.len())));
        }
    }
    kept
}
