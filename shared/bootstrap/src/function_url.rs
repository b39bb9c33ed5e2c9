use std::{future::ready, pin::Pin};

use lambda_http::{Body, IntoResponse, RequestExt, service_fn};
use orbit_hooks_backend::Failure;
use orbit_hooks_handlers::{Ingress, Realtime, Request, Response, Route, log, not_found, unavailable};

use crate::Exit;

/// What a Function URL's requests go to.
pub(crate) trait Handler: Sync {
    fn respond(&self, request: &Request<'_>) -> impl Future<Output = Response> + Send;
}

impl Handler for (Realtime, Route) {
    async fn respond(&self, request: &Request<'_>) -> Response {
        self.0.handle(self.1, request).await
    }
}

impl Handler for Ingress {
    async fn respond(&self, request: &Request<'_>) -> Response {
        self.handle(request).await
    }
}

/// Spares `lambda_http` working out from the headers that the body is text, and copying it.
struct Text(Response);

impl IntoResponse for Text {
    fn into_response(self) -> Pin<Box<dyn Future<Output = lambda_http::Response<Body>> + Send>> {
        Box::pin(ready(self.0.map(Body::Text)))
    }
}

/// Runs until Lambda ends the process. With no handler, every request gets 404.
pub(crate) async fn serve(started: Result<Option<impl Handler>, Failure>) -> Exit {
    if let Err(failure) = &started {
        log::warn("the function could not start", failure);
    }
    let started = &started;
    lambda_http::run(service_fn(move |event: lambda_http::Request| async move {
        let request = Request {
            method: event.method(),
            path: event.raw_http_path(),
            headers: event.headers(),
            body: event.body(),
            request_id: event.lambda_context_ref().map(|context| context.request_id.as_str()),
        };
        Ok::<_, std::convert::Infallible>(Text(match started {
            Ok(Some(handler)) => handler.respond(&request).await,
            Ok(None) => not_found(&request),
            Err(failure) => unavailable(&request, failure),
        }))
    }))
    .await
}
