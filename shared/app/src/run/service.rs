//! An app as a tower service.

use std::{
    convert::Infallible,
    sync::Arc,
    task::{Context, Poll},
};
use tokio::sync::Semaphore;

use futures_util::future::BoxFuture;
use http_body::Body;
use orbit_hooks_backend::Failure;
use orbit_hooks_verify::{Source, Verified};

use super::{Host, Ingress, Realtime, live::Live, realtime::preload_used};
use crate::{
    after_answer::FollowUps,
    app::App,
    error::StartError,
    http::{
        MAX_BODY_BYTES, Refusal, Request, Response, max_body_bytes, not_found, read_body, respond,
    },
    platforms::{Route, platform_at, source_of},
};

/// How many large bodies are in memory at once. They are read before anyone knows who sent them.
const LARGE_BODIES_AT_ONCE: usize = 32;

/// A running app, as a tower `Service`. It checks each request's signature itself.
///
/// It takes Orbitali's requests at `/`, and only one kind of them at `/assistant-request` and
/// `/tool-call`. Retell's go to `/retell`, and Vapi's to `/vapi`. Where the host has a queue, it takes events at
/// `/orbit`, `/edesy`, `/retell/events` and `/vapi/events`. A [`Worker`](crate::Worker) must then empty that queue.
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
pub struct Service(Arc<Parts>);

struct Parts {
    realtime: Realtime,
    ingress: Option<Ingress>,
    large_bodies: Semaphore,
}

impl App {
    /// Starts the app on `host`, which must have a voice platform's signing secret.
    pub async fn service(self, host: &Host) -> Result<Service, StartError> {
        let gates = host.gates(&[Source::Orbitali, Source::Retell, Source::Vapi])?;
        if gates.is_empty() {
            let fix = "set ORBITALI_WEBHOOK_SECRET, RETELL_WEBHOOK_SECRET or VAPI_WEBHOOK_SECRET";
            return Err(Failure(format!(
                "there is no signing secret for a voice platform: {fix}"
            ))
            .into());
        }
        let has_handlers = !self.destinations.is_empty();
        let live = Live::start(self, host)?;
        preload_used(&gates, &live).await;
        let ingress = if has_handlers || host.queue.is_some() {
            Some(Ingress::start(host).await?)
        } else {
            None
        };
        Ok(Service(Arc::new(Parts {
            realtime: Realtime::of(live, gates),
            ingress,
            large_bodies: Semaphore::new(LARGE_BODIES_AT_ONCE),
        })))
    }
}

impl Service {
    pub(crate) fn follow_ups(&self) -> &FollowUps {
        &self.0.realtime.follow_ups
    }

    /// Waits for the work that follows the answers given so far, such as the calls log. Call it before the
    /// program exits.
    pub async fn finish(&self) {
        self.follow_ups().finished().await;
    }

    /// Verifies and answers one request, by its path.
    pub async fn handle(&self, request: &Request<'_>) -> Response {
        let Parts {
            realtime, ingress, ..
        } = &*self.0;
        match (request.path.trim_end_matches('/'), ingress) {
            ("" | "/retell" | "/vapi", _) => realtime.handle(Route::Agent, request).await,
            ("/assistant-request", _) => realtime.handle(Route::AssistantRequest, request).await,
            ("/tool-call", _) => realtime.handle(Route::ToolCall, request).await,
            ("/orbit" | "/edesy", Some(ingress)) => ingress.handle(request).await,
            ("/retell/events" | "/vapi/events", Some(ingress)) => {
                if realtime.uses(platform_at(request.path)).await {
                    ingress.handle(request).await
                } else {
                    respond(
                        Err(Refusal::UnusedPlatform),
                        request.log_line("orbit-events"),
                    )
                }
            }
            _ => not_found(request),
        }
    }

    /// Answers a request from a voice platform that your own code has verified.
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
        self.0.realtime.answer(verified).await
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
            let limit = max_body_bytes(source_of(platform_at(path)));
            let most = body
                .size_hint()
                .upper()
                .unwrap_or(u64::MAX)
                .min(limit as u64);
            let _turn = if most > MAX_BODY_BYTES as u64 {
                service.0.large_bodies.acquire().await.ok()
            } else {
                None
            };
            let body = read_body(body, limit).await;
            let request = Request {
                method: &head.method,
                path,
                headers: &head.headers,
                body: body.as_deref().unwrap_or_default(),
                request_id: None,
            };
            Ok(match body {
                Some(_) => service.handle(&request).await,
                None => respond(Err(Refusal::Incomplete), request.log_line("none")),
            })
        })
    }
}
