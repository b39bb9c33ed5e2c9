//! The account's quota of Lambda instances. It is one signed GET, which is not worth Lambda's whole SDK.

use std::time::{Duration, SystemTime};

use anyhow::{Context, Result, ensure};
use aws_credential_types::provider::ProvideCredentials;
use aws_sigv4::{
    http_request::{SignableBody, SignableRequest, SigningSettings, sign},
    sign::v4::SigningParams,
};
use aws_types::service_config::ServiceConfigKey;
use reqwest::redirect::Policy;
use serde_json::Value;

use super::Stack;

impl Stack {
    /// How many instances the functions without a reservation can have between them, in the stack's region.
    pub(crate) async fn unreserved_concurrency(&self) -> Result<u64> {
        let region = self
            .aws()?
            .0
            .region()
            .context("no AWS region is set")?
            .as_ref();
        let url = format!(
            "{}/2016-08-19/account-settings",
            self.lambda_url(region)?.trim_end_matches('/')
        );
        let provider = self
            .aws()?
            .0
            .credentials_provider()
            .context("no AWS credentials were found")?;
        let identity = provider.provide_credentials().await?.into();
        let signer = SigningParams::builder()
            .identity(&identity)
            .region(region)
            .name("lambda");
        let signer = signer
            .time(SystemTime::now())
            .settings(SigningSettings::default())
            .build()?;
        let unsigned = SignableRequest::new(
            "GET",
            url.as_str(),
            std::iter::empty(),
            SignableBody::empty(),
        )?;
        let (signed, _) = sign(unsigned, &signer.into())?.into_parts();

        let client = reqwest::Client::builder()
            .redirect(Policy::none())
            .timeout(Duration::from_secs(30));
        let mut request = client.build()?.get(&url);
        for (name, value) in signed.headers() {
            request = request.header(name, value);
        }
        let response = request.send().await?;
        ensure!(
            response.status().is_success(),
            "GetAccountSettings answered {}",
            response.status()
        );
        let settings: Value = response.json().await?;
        let quota = settings["AccountLimit"]["UnreservedConcurrentExecutions"].as_u64();
        quota.context("GetAccountSettings gave no quota")
    }

    /// As the SDK chooses it: the service's own setting, then the shared one, then the region's.
    fn lambda_url(&self, region: &str) -> Result<String> {
        let key = ServiceConfigKey::builder()
            .service_id("Lambda")
            .env("AWS_ENDPOINT_URL")
            .profile("endpoint_url");
        let key = key.build()?;
        let own = self
            .aws()?
            .0
            .service_config()
            .and_then(|config| config.load_config(key));
        let domain = if region.starts_with("cn-") {
            "amazonaws.com.cn"
        } else {
            "amazonaws.com"
        };
        let set = own.or_else(|| self.aws().ok()?.0.endpoint_url().map(Into::into));
        Ok(set.unwrap_or_else(|| format!("https://lambda.{region}.{domain}")))
    }
}
