//! An HTTP server on loopback that records what it is sent.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use axum::{Router, body::Bytes, response::Response};
use http::{HeaderMap, Method, Uri};
use serde_json::Value;
use tokio::{net::TcpListener, task::JoinHandle};

#[derive(Clone, Debug)]
pub struct Seen {
    pub method: String,
    pub uri: Uri,
    pub headers: HeaderMap,
    pub text: String,
}

impl Seen {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.text).unwrap_or_default()
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers
            .get(name)
            .map_or("", |value| str::from_utf8(value.as_bytes()).unwrap())
    }

    /// One value of a URL-encoded body.
    pub fn form(&self, name: &str) -> Option<String> {
        url::form_urlencoded::parse(self.text.as_bytes())
            .find(|(key, _)| key == name)
            .map(|(_, value)| value.into())
    }

    pub fn query(&self, name: &str) -> Option<&str> {
        self.uri
            .query()?
            .split('&')
            .find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))
    }
}

pub struct Reply {
    status: u16,
    body: Vec<u8>,
    headers: Vec<(&'static str, String)>,
    delay: Duration,
}

impl Reply {
    pub fn new(status: u16, body: impl ToString) -> Self {
        Self::bytes(status, body.to_string().into())
    }

    pub fn bytes(status: u16, body: Vec<u8>) -> Self {
        Self {
            status,
            body,
            headers: Vec::new(),
            delay: Duration::ZERO,
        }
    }

    pub fn header(mut self, name: &'static str, value: impl ToString) -> Self {
        self.headers.push((name, value.to_string()));
        self
    }

    pub fn after(self, delay: Duration) -> Self {
        Self { delay, ..self }
    }

    /// Longer than any test waits.
    pub fn never() -> Self {
        Self::new(200, "").after(Duration::from_secs(3600))
    }
}

pub struct Mock {
    pub url: String,
    seen: Arc<Mutex<Vec<Seen>>>,
    server: JoinHandle<()>,
}

impl Mock {
    pub async fn start(reply: impl Fn(&Seen) -> Reply + Send + Sync + 'static) -> Self {
        Self::on_port(0, move |seen| std::future::ready(reply(&seen))).await
    }

    pub async fn on_port<F: Future<Output = Reply> + Send>(
        port: u16,
        reply: impl Fn(Seen) -> F + Send + Sync + 'static,
    ) -> Self {
        let seen = Arc::new(Mutex::new(Vec::new()));
        let reply = Arc::new(reply);
        let record = seen.clone();
        let handler = move |method: Method, uri: Uri, headers: HeaderMap, body: Bytes| async move {
            let seen = Seen {
                method: method.to_string(),
                uri,
                headers,
                text: String::from_utf8_lossy(&body).into(),
            };
            record.lock().unwrap().push(seen.clone());
            let Reply {
                status,
                body,
                headers,
                delay,
            } = reply(seen).await;
            tokio::time::sleep(delay).await;
            let response = headers
                .into_iter()
                .fold(Response::builder(), |it, (name, value)| {
                    it.header(name, value)
                });
            response
                .status(status)
                .body(axum::body::Body::from(body))
                .unwrap()
        };
        let listener = TcpListener::bind(("127.0.0.1", port)).await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let server = tokio::spawn(async {
            axum::serve(listener, Router::new().fallback(handler))
                .await
                .unwrap()
        });
        Self { url, seen, server }
    }

    pub fn seen(&self) -> Vec<Seen> {
        self.seen.lock().unwrap().clone()
    }

    /// The requests since the last look, other than GET, as `METHOD path`.
    pub fn take_writes(&self) -> Vec<String> {
        let seen = std::mem::take(&mut *self.seen.lock().unwrap());
        seen.iter()
            .filter(|it| it.method != "GET")
            .map(|it| format!("{} {}", it.method, it.uri.path()))
            .collect()
    }
}

impl Drop for Mock {
    fn drop(&mut self) {
        self.server.abort();
    }
}

/// Makes one of a vendor mock's coming requests fail.
#[derive(Default)]
pub struct Outage {
    /// How many requests pass first. From then on, all fail until it is cleared.
    pub after: Option<usize>,
    /// The first that fails takes effect, and only its answer is lost.
    pub takes_effect: bool,
}

impl Outage {
    /// Whether the next request takes effect, and whether it is answered.
    pub(crate) fn next(&mut self) -> (bool, bool) {
        match &mut self.after {
            Some(0) => (std::mem::take(&mut self.takes_effect), false),
            Some(passing) => {
                *passing -= 1;
                (true, true)
            }
            None => (true, true),
        }
    }

    pub(crate) fn reply() -> Reply {
        Reply::new(503, r#"{"error":"outage"}"#).header("retry-after", 0)
    }
}
