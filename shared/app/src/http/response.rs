//! Every HTTP answer that a handler can give.

use http::{HeaderValue, StatusCode, header};
use orbit_hooks_backend::Failure;
use orbit_hooks_protocol::Invalid;
use orbit_hooks_verify::Rejection;
use serde_json::json;

use super::Request;
use crate::log::RequestLine;

/// The header of a response that holds the `correlation_id` of its log line.
pub const CORRELATION_HEADER: &str = "x-correlation-id";

/// An answer, whose body is always JSON.
pub type Response = http::Response<String>;

pub(crate) enum Refusal {
    NotFound,
    Method,
    TooLarge,
    Incomplete,
    UnusedPlatform,
    Signature(Rejection),
    Unavailable(Failure),
    Invalid(Invalid),
    UnknownAgent,
    NoPrompt,
}

impl From<Invalid> for Refusal {
    fn from(invalid: Invalid) -> Self {
        Self::Invalid(invalid)
    }
}

impl Refusal {
    fn status_and_error(&self) -> (StatusCode, &'static str) {
        match self {
            Self::NotFound | Self::UnusedPlatform => (StatusCode::NOT_FOUND, "Not found"),
            Self::Incomplete => (StatusCode::REQUEST_TIMEOUT, "The body did not arrive"),
            Self::Method => (StatusCode::METHOD_NOT_ALLOWED, "Method not allowed"),
            Self::TooLarge => (StatusCode::PAYLOAD_TOO_LARGE, "Payload too large"),
            Self::Signature(_) => (StatusCode::UNAUTHORIZED, "Unauthorized"),
            Self::Unavailable(_) => (StatusCode::SERVICE_UNAVAILABLE, "Service unavailable"),
            Self::Invalid(Invalid::Json) => (StatusCode::BAD_REQUEST, "Invalid JSON"),
            Self::Invalid(Invalid::Unsupported) | Self::NoPrompt => {
                (StatusCode::BAD_REQUEST, "Unsupported event")
            }
            Self::Invalid(Invalid::Missing(_)) => (StatusCode::BAD_REQUEST, "Invalid event"),
            Self::UnknownAgent => (StatusCode::NOT_FOUND, "Unknown agent"),
        }
    }

    /// For the log only.
    fn reason(&self) -> String {
        match self {
            Self::Signature(rejection) => rejection.to_string(),
            Self::Unavailable(failure) => failure.to_string(),
            Self::Invalid(invalid) => invalid.to_string(),
            Self::UnknownAgent => "no agent in config has this number or agent id".into(),
            Self::UnusedPlatform => "no business in config uses this platform".into(),
            Self::NoPrompt => "the app has neither a prompt function nor a config".into(),
            _ => self.status_and_error().1.to_lowercase(),
        }
    }
}

/// Writes the request's log line and builds its response.
pub(crate) fn respond(outcome: Result<String, Refusal>, mut line: RequestLine) -> Response {
    let (status, body) = match outcome {
        Ok(body) => (StatusCode::OK, body),
        Err(refusal) => {
            line.reason = Some(refusal.reason());
            line.wrong_key = matches!(&refusal, Refusal::Signature(why) if !matches!(why, Rejection::Missing | Rejection::Malformed));
            let (status, error) = refusal.status_and_error();
            let mut body = json!({ "error": error });
            if let Refusal::Invalid(Invalid::Missing(field)) = refusal {
                body["detail"] = field.into();
            }
            (status, body.to_string())
        }
    };
    line.write(status.as_u16());
    let mut response = Response::new(body);
    *response.status_mut() = status;
    let headers = response.headers_mut();
    headers.insert(
        header::CONTENT_TYPE,
        HeaderValue::from_static("application/json"),
    );
    if let Ok(id) = HeaderValue::try_from(line.correlation_id) {
        headers.insert(CORRELATION_HEADER, id);
    }
    if status == StatusCode::METHOD_NOT_ALLOWED {
        headers.insert(header::ALLOW, HeaderValue::from_static("POST"));
    }
    response
}

/// The answer for a path or a source that nothing serves.
pub fn not_found(request: &Request<'_>) -> Response {
    respond(Err(Refusal::NotFound), request.log_line("none"))
}

/// The answer of a function that could not start.
pub fn unavailable(request: &Request<'_>, cause: &Failure) -> Response {
    respond(
        Err(Refusal::Unavailable(cause.clone())),
        request.log_line("none"),
    )
}
