//! The one client through which every call to AWS goes.

use std::{fs, sync::Arc};

use aws_smithy_runtime_api::client::{
    http::{HttpConnector, HttpConnectorFuture},
    orchestrator::{HttpRequest, HttpResponse},
    result::ConnectorError,
};
use aws_smithy_types::body::SdkBody;
use base64::{Engine, prelude::BASE64_STANDARD};
use http::{Request, Response};
use http_body_util::BodyExt;
use hyper::body::Bytes;
use orbit_hooks_backend::Failure;
use rustls::{ClientConfig, RootCertStore, crypto::aws_lc_rs, pki_types::CertificateDer};

use crate::pool::Pool;

#[derive(Clone, Debug)]
pub(crate) enum Https {
    /// With nothing that a function does not need.
    Direct(Arc<Pool>),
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
        Ok(Self::Direct(Arc::new(Pool::new(tls.with_root_certificates(roots).with_no_client_auth()))))
    }

    pub(crate) async fn send(&self, request: Request<Bytes>) -> Result<Response<Bytes>, Broken> {
        match self {
            Self::Direct(pool) => pool.send(request).await,
            Self::Platform(client) => {
                let response = client.execute(request.try_into().map_err(|_| Broken { sent: false })?).await;
                let response = response.map_err(|error| Broken { sent: !error.is_connect() })?;
                let (head, body) = Response::from(response).into_parts();
                Ok(Response::from_parts(
                    head,
                    body.collect().await.map_err(|_| Broken { sent: true })?.to_bytes(),
                ))
            }
        }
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
