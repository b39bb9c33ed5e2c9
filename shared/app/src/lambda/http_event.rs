//! HTTP requests as Lambda hands them over: from a Function URL, an API Gateway or a load balancer.

use std::convert::Infallible;

use futures_util::FutureExt;
use http::{HeaderMap, HeaderValue, Uri, header::HOST};
use lambda_http::{
    Adapter, RequestExt,
    request::{LambdaRequest, RequestContext},
};
use lambda_runtime::{LambdaEvent, Runtime, service_fn};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use tower::util::{MapFutureLayer, MapRequest};

use crate::{
    after_answer::FollowUps,
    http::{Request, Response},
};

const NOT_IN_A_URI: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'#')
    .add(b'<')
    .add(b'>')
    .add(b'`')
    .add(b'\\');

/// Whether it is the schedule's ping. Lambda or the gateway sets a request's route key, and never to this, so only
/// someone who may invoke the function can send one.
pub(super) fn is_ping(request: &lambda_http::Request) -> bool {
    matches!(request.request_context_ref(), Some(RequestContext::ApiGatewayV2(context)) if context.route_key.as_deref() == Some("keep-warm"))
}

/// The parts of `request` that the gate looks at.
pub(super) fn for_gate(request: &lambda_http::Request) -> Request<'_> {
    Request {
        method: request.method(),
        // The URI's own path begins with an API Gateway's stage.
        path: request.raw_http_path(),
        headers: request.headers(),
        body: request.body(),
        request_id: request
            .lambda_context_ref()
            .map(|context| &*context.request_id),
    }
}

/// The same request, for a website.
pub(super) fn for_website(request: lambda_http::Request) -> http::Request<Vec<u8>> {
    let query = request.uri().query().unwrap_or_default();
    let uri = Uri::try_from(format!("{}?{query}", request.raw_http_path()));
    let mut whole = request.map(|body| body.to_vec());
    *whole.uri_mut() = uri.unwrap_or_default();
    whole
}

/// `lambda_http` builds a URI from what the client sent, and panics if that is not a valid one.
fn make_uri_valid(mut event: LambdaEvent<LambdaRequest>) -> LambdaEvent<LambdaRequest> {
    let (path, headers) = match &mut event.payload {
        LambdaRequest::ApiGatewayV2(request) => {
            percent_encode(&mut request.raw_query_string);
            (&mut request.raw_path, &mut request.headers)
        }
        LambdaRequest::ApiGatewayV1(request) => (&mut request.path, &mut request.headers),
        LambdaRequest::Alb(request) => (&mut request.path, &mut request.headers),
        _ => return event,
    };
    percent_encode(path);
    path.take_if(|path| !path.starts_with('/'));
    drop_invalid_host(headers);
    // A Function URL and an API Gateway are only ever reached over HTTPS.
    headers.insert("x-forwarded-proto", HeaderValue::from_static("https"));
    event
}

fn percent_encode(part: &mut Option<String>) {
    if let Some(text) = part {
        *text = utf8_percent_encode(text, NOT_IN_A_URI).to_string();
    }
}

fn drop_invalid_host(headers: &mut HeaderMap) {
    let Some(host) = headers.get(HOST) else {
        return;
    };
    let url = format!("https://{}/", String::from_utf8_lossy(host.as_bytes()));
    if !url::Url::parse(&url).is_ok_and(|url| Uri::try_from(url.as_str()).is_ok()) {
        headers.remove(HOST);
    }
}

/// `answer`, as a handler of Lambda's events.
fn adapt<'a, F>(
    answer: impl Fn(lambda_http::Request) -> F + 'a,
) -> impl tower::Service<
    LambdaEvent<LambdaRequest>,
    Response = impl serde::Serialize,
    Error = Infallible,
    Future: Send,
> + 'a
where
    F: Future<Output = Response> + Send + 'a,
{
    let service = service_fn(move |request| answer(request).map(Ok));
    MapRequest::new(Adapter::from(service), make_uri_valid)
}

/// Lambda sends an answer on as soon as it is posted, and freezes the instance only when that asks for the
/// next request, so `follow_ups` run between the two.
pub(super) async fn serve<F>(
    answer: impl Fn(lambda_http::Request) -> F,
    follow_ups: &FollowUps,
) -> Result<(), lambda_runtime::Error>
where
    F: Future<Output = Response> + Send,
{
    follow_ups.hold();
    Runtime::new(adapt(answer))
        .layer(MapFutureLayer::new(|posting| {
            then_follow_up(posting, follow_ups)
        }))
        .run()
        .await
}

async fn then_follow_up<T>(posting: impl Future<Output = T>, follow_ups: &FollowUps) -> T {
    let posted = posting.await;
    follow_ups.run_held().await;
    posted
}

#[cfg(test)]
mod tests;
