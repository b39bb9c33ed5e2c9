//! The one connection pool through which every call to AWS goes.

use std::{fs, sync::Arc, time::Duration};

use aws_smithy_runtime_api::client::{
    http::{HttpConnector, HttpConnectorFuture},
    orchestrator::{HttpRequest, HttpResponse},
    result::ConnectorError,
};
use aws_smithy_types::body::SdkBody;
use base64::{Engine, prelude::BASE64_STANDARD};
use http::{Request, Response};
use http_body_util::{BodyExt, Full};
use hyper::body::Bytes;
use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::{
    client::legacy::{Client, connect::HttpConnector as TcpConnector},
    rt::TokioExecutor,
};
use orbit_hooks_backend::Failure;
use rustls::{ClientConfig, RootCertStore, crypto::aws_lc_rs, pki_types::CertificateDer};

/// A connection that sat through a long freeze may be dead without a word, so it is not reused.
const IDLE: Duration = Duration::from_secs(50);

#[derive(Clone, Debug)]
pub(crate) enum Https {
    /// With nothing that a function does not need.
    Direct(Arc<Client<HttpsConnector<TcpConnector>, Full<Bytes>>>),
    /// With the platform's proxy settings and certificate checks.
    Platform(reqwest::Client),
}

#[derive(Debug, thiserror::Error)]
#[error("the connection failed")]
pub(crate) struct Broken {
    /// The request may have arrived.
    pub(crate) sent: bool,
}

impl Https {
    pub(crate) fn for_workstation() -> Result<Self, Failure> {
        let client = reqwest::Client::builder().redirect(reqwest::redirect::Policy::none()).build();
        client.map(Self::Platform).map_err(|_| Failure::new("TLS", "the system's certificates did not load"))
    }

    pub(crate) fn for_function() -> Result<Self, Failure> {
        let Some(roots) = bundled_roots() else { return Self::for_workstation() };
        let tls = ClientConfig::builder_with_provider(Arc::new(aws_lc_rs::default_provider()));
        let tls = tls.with_safe_default_protocol_versions().map_err(|error| Failure::new("TLS", error))?;
        let mut tcp = TcpConnector::new();
        tcp.set_nodelay(true);
        tcp.enforce_http(false);
        let https = HttpsConnectorBuilder::new()
            .with_tls_config(tls.with_root_certificates(roots).with_no_client_auth());
        let connector = https.https_or_http().enable_http1().wrap_connector(tcp);
        Ok(Self::Direct(Arc::new(
            Client::builder(TokioExecutor::new()).pool_idle_timeout(IDLE).build(connector),
        )))
    }

    pub(crate) async fn send(&self, request: Request<Bytes>) -> Result<Response<Bytes>, Broken> {
        let (head, body) = match self {
            Self::Direct(client) => {
                let response = client.request(request.map(Full::new)).await;
                let (head, body) =
                    response.map_err(|error| Broken { sent: !error.is_connect() })?.into_parts();
                (head, body.collect().await.ok())
            }
            Self::Platform(client) => {
                let response = client.execute(request.try_into().map_err(|_| Broken { sent: false })?).await;
                let (head, body) =
                    Response::from(response.map_err(|error| Broken { sent: !error.is_connect() })?)
                        .into_parts();
                (head, body.collect().await.ok())
            }
        };
        Ok(Response::from_parts(head, body.ok_or(Broken { sent: true })?.to_bytes()))
    }
}

/// The roots in the system's bundle. The general loader also reads every folder of certificates, and
/// decodes them in constant time as if they were keys, which is a large part of a cold start.
fn bundled_roots() -> Option<RootCertStore> {
    let bundle = fs::read_to_string(openssl_probe::probe().cert_file?).ok()?;
    let certificate = |block: &str| {
        let lines = block.split_once("-----END CERTIFICATE-----")?.0.lines();
        BASE64_STANDARD.decode(lines.collect::<String>()).ok().map(CertificateDer::from)
    };
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(
        bundle.split("-----BEGIN CERTIFICATE-----").skip(1).filter_map(certificate),
    );
    (!roots.is_empty()).then_some(roots)
}

/// Lends the pool to AWS's SDK.
impl HttpConnector for Https {
    fn call(&self, request: HttpRequest) -> HttpConnectorFuture {
        let https = self.clone();
        HttpConnectorFuture::new(async move {
            let request = request.try_into_http1x().map_err(|error| ConnectorError::user(error.into()))?;
            let request = request.map(|body| Bytes::copy_from_slice(body.bytes().unwrap_or_default()));
            let response = https.send(request).await.map_err(|error| ConnectorError::io(error.into()))?;
            HttpResponse::try_from(response.map(SdkBody::from))
                .map_err(|error| ConnectorError::other(error.into(), None))
        })
    }
}
