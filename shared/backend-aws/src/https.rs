//! The one connection pool through which every call to AWS goes.

use std::{fs, sync::Arc, time::Duration};

use aws_smithy_runtime_api::client::{
    http::{HttpConnector, HttpConnectorFuture},
    orchestrator::{HttpRequest, HttpResponse},
    result::ConnectorError,
};
use aws_smithy_types::body::SdkBody;
use base64::{Engine, prelude::BASE64_STANDARD};
use orbit_hooks_backend::Failure;
use reqwest::{Client, ClientBuilder, redirect};
use rustls::{ClientConfig, RootCertStore, crypto::aws_lc_rs, pki_types::CertificateDer};

/// A connection that sat through a long freeze may be dead without a word, so it is not reused.
const IDLE: Duration = Duration::from_secs(50);

fn build(builder: ClientBuilder) -> Result<Client, Failure> {
    let builder = builder.redirect(redirect::Policy::none()).pool_idle_timeout(IDLE);
    builder.build().map_err(|_| Failure::new("TLS", "the system's certificates did not load"))
}

/// With the platform's proxy settings and certificate checks.
pub(crate) fn for_workstation() -> Result<Client, Failure> {
    build(Client::builder())
}

pub(crate) fn for_function() -> Result<Client, Failure> {
    let builder = Client::builder().no_proxy();
    let Some(roots) = bundled_roots() else { return build(builder) };
    let tls = ClientConfig::builder_with_provider(Arc::new(aws_lc_rs::default_provider()));
    let tls = tls.with_safe_default_protocol_versions().map_err(|error| Failure::new("TLS", error))?;
    build(builder.tls_backend_preconfigured(tls.with_root_certificates(roots).with_no_client_auth()))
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
#[derive(Debug)]
pub(crate) struct Connector(pub(crate) Client);

impl HttpConnector for Connector {
    fn call(&self, request: HttpRequest) -> HttpConnectorFuture {
        let client = self.0.clone();
        HttpConnectorFuture::new(async move {
            let broken = |error: reqwest::Error| ConnectorError::io(error.into());
            let request = request.try_into_http1x().map_err(|error| ConnectorError::user(error.into()))?;
            let request = request.map(|body| body.bytes().unwrap_or_default().to_vec());
            let response = client.execute(request.try_into().map_err(broken)?).await.map_err(broken)?;
            let (status, headers) = (response.status(), response.headers().clone());
            let mut response = http::Response::new(SdkBody::from(response.bytes().await.map_err(broken)?));
            (*response.status_mut(), *response.headers_mut()) = (status, headers);
            HttpResponse::try_from(response).map_err(|error| ConnectorError::other(error.into(), None))
        })
    }
}
