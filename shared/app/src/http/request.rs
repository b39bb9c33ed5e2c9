use http::{HeaderMap, Method};

use super::probe;
use crate::log::RequestLine;

/// An HTTP request that nobody has verified yet.
pub struct Request<'a> {
    /// Only `POST` gets in.
    pub method: &'a Method,
    /// Without the query.
    pub path: &'a str,
    /// The signature is among them.
    pub headers: &'a HeaderMap,
    /// The bytes as they arrived.
    pub body: &'a [u8],
    /// Lambda's id for the invocation, which becomes the correlation id.
    pub request_id: Option<&'a str>,
}

impl Request<'_> {
    pub(crate) fn log_line(&self, handler: &'static str) -> RequestLine {
        RequestLine::start(
            handler,
            self.request_id,
            self.headers.contains_key(probe::HEADER),
        )
    }
}
