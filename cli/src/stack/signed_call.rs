//! A signed request to a service of which the command needs one operation. That is not worth compiling its whole SDK.

use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};
use aws_credential_types::provider::ProvideCredentials;
use aws_sigv4::{
    http_request::{SignableBody, SignableRequest, SigningSettings, sign},
    sign::v4::SigningParams,
};
use aws_types::{SdkConfig, service_config::ServiceConfigKey};
use reqwest::{Method, Response, redirect::Policy};

const FORM: (&str, &str) = ("content-type", "application/x-www-form-urlencoded");

/// `service` is its id, such as `Lambda`. With a `form` it is a POST, and otherwise a GET.
pub(super) async fn signed_call(
    sdk: &SdkConfig,
    service: &'static str,
    path: &str,
    form: Option<&str>,
) -> Result<Response> {
    let region = sdk.region().context("no AWS region is set")?.as_ref();
    let url = format!(
        "{}{path}",
        endpoint(sdk, service, region)?.trim_end_matches('/')
    );
    let provider = sdk
        .credentials_provider()
        .context("no AWS credentials were found")?;
    let identity = provider
        .provide_credentials()
        .await
        .map_err(super::aws_error::innermost)?
        .into();
    let name = service.to_lowercase();
    let signer = SigningParams::builder()
        .identity(&identity)
        .region(region)
        .name(&name)
        .time(SystemTime::now())
        .settings(SigningSettings::default())
        .build()?;
    let method = if form.is_some() {
        Method::POST
    } else {
        Method::GET
    };
    let body = form.unwrap_or_default();
    let headers = form.map(|_| FORM);
    let unsigned = SignableRequest::new(
        method.as_str(),
        url.as_str(),
        headers.into_iter(),
        SignableBody::Bytes(body.as_bytes()),
    )?;
    let (signed, _) = sign(unsigned, &signer.into())?.into_parts();

    let client = reqwest::Client::builder()
        .redirect(Policy::none())
        .timeout(Duration::from_secs(30));
    let mut request = client.build()?.request(method, &url).body(body.to_owned());
    for (name, value) in signed.headers().chain(headers) {
        request = request.header(name, value);
    }
    request.send().await.map_err(super::aws_error::innermost)
}

/// As the SDK chooses it: the service's own setting, then the shared one, then the region's.
fn endpoint(sdk: &SdkConfig, service: &'static str, region: &str) -> Result<String> {
    let key = ServiceConfigKey::builder()
        .service_id(service)
        .env("AWS_ENDPOINT_URL")
        .profile("endpoint_url")
        .build()?;
    let own = sdk
        .service_config()
        .and_then(|config| config.load_config(key));
    let domain = if region.starts_with("cn-") {
        "amazonaws.com.cn"
    } else {
        "amazonaws.com"
    };
    let set = own.or_else(|| sdk.endpoint_url().map(Into::into));
    Ok(set.unwrap_or_else(|| format!("https://{}.{region}.{domain}", service.to_lowercase())))
}
