//! What is different with `--host`, where strangers can reach the server through a TLS proxy.

use std::path::Path;

use anyhow::{Result, ensure};
use axum::{
    extract::Request,
    http::{HeaderValue, header, uri::Authority},
};
use orbit_hooks_backend_local::LocalSecrets;
use orbit_hooks_verify::Source;
use secrecy::ExposeSecret;

use crate::options::Backend;

/// How every secret in the samples begins.
const SAMPLE: &str = "sample-";
const SHORTEST_GOOD_SECRET: usize = 16;

pub(super) async fn refuse_sample_secrets(data: &Path) -> Result<()> {
    for &source in Source::ALL {
        let secret = Backend::Local(data.into()).signing_secret(source).await?;
        ensure!(
            !secret.expose_secret().starts_with(SAMPLE),
            "the {source} secret is a sample, which anyone can read. Unset {}, or run `orbit-hooks secret set {source}`",
            LocalSecrets::variable(source.name())
        );
        if secret.expose_secret().len() < SHORTEST_GOOD_SECRET {
            eprintln!("warning: the {source} secret is short enough to be guessed");
        }
    }
    Ok(())
}

/// Takes any address but loopback to be HTTPS, so that cookies are secure even behind a proxy that does not say so.
pub(super) async fn as_https(mut request: Request) -> Request {
    let host = request
        .headers()
        .get(header::HOST)
        .and_then(|it| Authority::try_from(it.as_bytes()).ok());
    if !host.is_some_and(|it| ["localhost", "127.0.0.1", "[::1]"].contains(&it.host())) {
        request
            .headers_mut()
            .insert("x-forwarded-proto", HeaderValue::from_static("https"));
    }
    request
}
