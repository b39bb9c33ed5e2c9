//! An HTTP request as Lambda hands it over: from a Function URL, an API Gateway or a load balancer.
//!
//! `lambda_http` builds a URI from the query, and panics on one that holds a space. No handler reads
//! the query, so this takes only the method, the path, the headers and the body.

use std::{collections::HashMap, convert::Infallible};

use base64::{Engine, prelude::BASE64_STANDARD};
use http::{HeaderMap, HeaderName, HeaderValue, Method};
use lambda_runtime::{LambdaEvent, service_fn};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::http::{Request, Response};

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct HttpEvent {
    raw_path: Option<String>,
    path: Option<String>,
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
    async fn answer(self, request_id: &str, handle: impl AsyncFn(&Request<'_>) -> Response) -> Value {
        let in_lists = self.multi_value_headers.is_some();
        let headers: Vec<_> = match self.multi_value_headers {
            Some(lists) => lists.into_iter().map(|(name, values)| (name, values.join(","))).collect(),
            None => self.headers.into_iter().flatten().collect(),
        };
        let header = |(name, value)| HeaderName::try_from(name).ok().zip(HeaderValue::try_from(value).ok());
        let headers: HeaderMap = headers.into_iter().filter_map(header).collect();
        let body = self.body.unwrap_or_default();
        let body = if self.is_base64_encoded {
            BASE64_STANDARD.decode(body).unwrap_or_default()
        } else {
            body.into()
        };
        let method =
            self.http_method.unwrap_or(self.request_context.http.method).parse().unwrap_or(Method::GET);
        let path = self.raw_path.or(self.path).unwrap_or_default();

        let request = Request {
            method: &method,
            path: &path,
            headers: &headers,
            body: &body,
            request_id: Some(request_id),
        };
        let (head, body) = handle(&request).await.into_parts();
        let headers = head.headers.iter().map(|(name, value)| {
            let value = String::from_utf8_lossy(value.as_bytes());
            (name.to_string(), if in_lists { json!([value]) } else { value.into() })
        });
        let mut response = json!({ "statusCode": head.status.as_u16(), "isBase64Encoded": false });
        // A load balancer reads only the form that it sent.
        response[if in_lists { "multiValueHeaders" } else { "headers" }] =
            headers.collect::<Map<_, _>>().into();
        response["body"] = body.into();
        response
    }
}

pub(super) async fn serve(
    handle: impl AsyncFn(&Request<'_>) -> Response,
) -> Result<(), lambda_runtime::Error> {
    let handle = &handle;
    lambda_runtime::run(service_fn(move |event: LambdaEvent<HttpEvent>| async move {
        Ok::<_, Infallible>(event.payload.answer(&event.context.request_id, handle).await)
    }))
    .await
}

#[cfg(test)]
mod tests {
    use super::*;

    async fn echoed(event: Value) -> Value {
        let echo = async |request: &Request<'_>| {
            let (signature, body) = (&request.headers["x-signature"], String::from_utf8_lossy(request.body));
            let text = format!("{} {} {signature:?} {body}", request.method, request.path);
            http::Response::builder().header("allow", "POST").body(text).unwrap()
        };
        serde_json::from_value::<HttpEvent>(event).unwrap().answer("id", echo).await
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
