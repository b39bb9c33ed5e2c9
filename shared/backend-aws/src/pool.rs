//! Kept HTTP/1.1 connections. A function talks to three hosts at most, so a short list will do.

use std::{
    sync::{Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use http::{Request, Response, Uri, header, uri::Authority};
use http_body_util::{BodyExt, Full};
use hyper::{
    body::Bytes,
    client::conn::http1::{SendRequest, handshake},
};
use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::client::legacy::connect::HttpConnector;
use rustls::ClientConfig;
use tower_service::Service;

use crate::https::Broken;

/// A connection that sat through a long freeze may be dead without a word, so it is not reused.
const IDLE: Duration = Duration::from_secs(50);

#[derive(Debug)]
struct Idle {
    host: Authority,
    sender: SendRequest<Full<Bytes>>,
    since: Instant,
}

#[derive(Debug)]
pub(crate) struct Pool {
    connector: HttpsConnector<HttpConnector>,
    idle: Mutex<Vec<Idle>>,
}

impl Pool {
    pub(crate) fn new(tls: ClientConfig) -> Self {
        let mut tcp = HttpConnector::new();
        tcp.set_nodelay(true);
        tcp.enforce_http(false);
        let https = HttpsConnectorBuilder::new().with_tls_config(tls).https_or_http().enable_http1();
        Self { connector: https.wrap_connector(tcp), idle: Mutex::default() }
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Idle>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take(&self, host: &Authority) -> Option<SendRequest<Full<Bytes>>> {
        let (mut idle, now) = (self.idle(), Instant::now());
        idle.retain(|kept| now - kept.since < IDLE);
        let latest = idle.iter().rposition(|kept| kept.host == *host)?;
        Some(idle.remove(latest).sender)
    }

    async fn connection(&self, url: Uri, host: &Authority) -> Option<SendRequest<Full<Bytes>>> {
        while let Some(mut sender) = self.take(host) {
            if sender.ready().await.is_ok() {
                return Some(sender);
            }
        }
        let (sender, connection) =
            Box::pin(handshake(self.connector.clone().call(url).await.ok()?)).await.ok()?;
        tokio::spawn(connection);
        Some(sender)
    }

    /// Only a connection whose answer was read to its end is kept. Dropping this closes it.
    pub(crate) async fn send(&self, mut request: Request<Bytes>) -> Result<Response<Bytes>, Broken> {
        let url = std::mem::take(request.uri_mut());
        let host = url.authority().ok_or(Broken { sent: false })?.clone();
        *request.uri_mut() = url.path_and_query().cloned().map(Uri::from).unwrap_or_default();
        if !request.headers().contains_key(header::HOST) {
            request.headers_mut().extend(host.as_str().parse().map(|value| (header::HOST, value)));
        }
        let mut sender = self.connection(url, &host).await.ok_or(Broken { sent: false })?;
        let response = sender.send_request(request.map(Full::new)).await;
        let (head, body) = response.map_err(|_| Broken { sent: true })?.into_parts();
        let body = body.collect().await.map_err(|_| Broken { sent: true })?.to_bytes();
        self.idle().push(Idle { host, sender, since: Instant::now() });
        Ok(Response::from_parts(head, body))
    }
}
