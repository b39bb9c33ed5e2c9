//! An HTTP request as Lambda hands it over: from a Function URL, an API Gateway or a load balancer.
//!
//! `lambda_http` builds a URI from the query, and panics on one that holds a space. Here such a query
//! is dropped, and the request is answered.

use std::{collections::HashMap, convert::Infallible, sync::Arc};

use base64::{Engine, prelude::BASE64_STANDARD};
use http::{HeaderMap, HeaderName, HeaderValue, Method, Uri, header::SET_COOKIE};
use lambda_runtime::{LambdaEvent, Runtime, service_fn};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use tower::util::MapFutureLayer;

use crate::{
    after_answer::FollowUps,
    http::{Request, Response},
};

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct HttpEvent {
    raw_path: Option<String>,
    path: Option<String>,
    raw_query_string: Option<String>,
    cookies: Option<Vec<String>>,
    http_method: Option<String>,
    request_context: RequestContext,
    headers: Option<HashMap<String, String>>,
    multi_value_headers: Option<HashMap<String, Vec<String>>>,
    body: Option<String>,
    is_base64_encoded: bool,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct RequestContext {
    http: Http,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Http {
    method: String,
}

impl HttpEvent {
    /// What cannot be read is left out, so that the gate refuses the request in the usual way.
    async fn answer(
        self,
        request_id: &str,
        handle: impl AsyncFn(&Request<'_>, &str) -> Response,
    ) -> Value {
        let in_lists = self.multi_value_headers.is_some();
        let headers: Vec<_> = match self.multi_value_headers {
            Some(lists) => lists
                .into_iter()
                .map(|(name, values)| (name, values.join(",")))
                .collect(),
            None => self.headers.into_iter().flatten().collect(),
        };
        let header = |(name, value)| {
            HeaderName::try_from(name)
                .ok()
                .zip(HeaderValue::try_from(value).ok())
        };
        let cookies = self
            .cookies
            .map(|cookies| ("cookie".to_owned(), cookies.join("; ")));
        let headers: HeaderMap = headers
            .into_iter()
            .chain(cookies)
            .filter_map(header)
            .collect();
        let body = self.body.unwrap_or_default();
        let body = if self.is_base64_encoded {
            BASE64_STANDARD.decode(body).unwrap_or_default()
        } else {
            body.into()
        };
        let method = self
            .http_method
            .unwrap_or(self.request_context.http.method)
            .parse()
            .unwrap_or(Method::GET);
        let path = self.raw_path.or(self.path).unwrap_or_default();

        let request = Request {
            method: &method,
            path: &path,
            headers: &headers,
            body: &body,
            request_id: Some(request_id),
        };
        let (mut head, body) = handle(&request, &self.raw_query_string.unwrap_or_default())
            .await
            .into_parts();
        let cookie = head.headers.remove(SET_COOKIE);
        let headers = head.headers.iter().map(|(name, value)| {
            let value = String::from_utf8_lossy(value.as_bytes());
            (
                name.to_string(),
                if in_lists {
                    json!([value])
                } else {
                    value.into()
                },
            )
        });
        let mut response = json!({ "statusCode": head.status.as_u16(), "isBase64Encoded": false });
        // A load balancer reads only the form that it sent.
        response[if in_lists {
            "multiValueHeaders"
        } else {
            "headers"
        }] = headers.collect::<Map<_, _>>().into();
        if let Some(cookie) = cookie {
            response["cookies"] = json!([cookie.to_str().unwrap_or_default()]);
        }
        response["body"] = body.into();
        response
    }
}

/// The same request, for a website. A Function URL is only ever reached over HTTPS.
pub(super) fn for_website(request: &Request<'_>, query: &str) -> http::Request<Vec<u8>> {
    let mut whole = http::Request::new(request.body.to_vec());
    let uri =
        Uri::try_from(format!("{}?{query}", request.path)).or_else(|_| Uri::try_from(request.path));
    (*whole.method_mut(), *whole.uri_mut()) = (request.method.clone(), uri.unwrap_or_default());
    *whole.headers_mut() = request.headers.clone();
    whole
        .headers_mut()
        .insert("x-forwarded-proto", HeaderValue::from_static("https"));
    whole
}

/// `handle` also gets the query. Lambda sends an answer on as soon as it is posted, and freezes the
/// instance only when that asks for the next request, so `follow_ups` run between the two.
pub(super) async fn serve(
    handle: impl AsyncFn(&Request<'_>, &str) -> Response,
    follow_ups: Arc<FollowUps>,
) -> Result<(), lambda_runtime::Error> {
    let handle = &handle;
    let follow_ups = &*follow_ups;
    follow_ups.hold();
    let answer = service_fn(move |event: LambdaEvent<HttpEvent>| async move {
        Ok::<_, Infallible>(
            event
                .payload
                .answer(&event.context.request_id, handle)
                .await,
        )
    });
    Runtime::new(answer)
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
mod tests {
    use super::*;

    async fn echoed(event: Value) -> Value {
        let echo = async |request: &Request<'_>, _: &str| {
            let signature = &request.headers["x-signature"];
            let body = String::from_utf8_lossy(request.body);
            let text = format!("{} {} {signature:?} {body}", request.method, request.path);
            http::Response::builder()
                .header("allow", "POST")
                .body(text)
                .unwrap()
        };
        serde_json::from_value::<HttpEvent>(event)
            .unwrap()
            .answer("id", echo)
            .await
    }

    #[tokio::test]
    async fn every_front_door_gets_an_http_answer_whatever_the_query() {
        let function_url = json!({
            "rawPath": "/orbit", "rawQueryString": "a=b c\"", "requestContext": { "http": { "method": "POST" } },
            "headers": { "x-signature": "s", "bad name": "" }, "body": "e30=", "isBase64Encoded": true,
        });
        let load_balancer = json!({
            "path": "/orbit", "httpMethod": "POST", "requestContext": { "elb": {} },
            "headers": { "X-Signature": "s" }, "body": "{}",
        });
        let rest_api = json!({
            "path": "/orbit", "httpMethod": "POST", "queryStringParameters": null, "headers": null,
            "multiValueHeaders": { "X-Signature": ["s"] }, "body": "{}",
        });
        for (event, headers, allow) in [
            (function_url, "headers", json!("POST")),
            (load_balancer, "headers", json!("POST")),
            (rest_api, "multiValueHeaders", json!(["POST"])),
        ] {
            let expected = json!({
                "statusCode": 200, "isBase64Encoded": false, headers: { "allow": allow }, "body": r#"POST /orbit "s" {}"#,
            });
            assert_eq!(echoed(event).await, expected);
        }
    }
}
