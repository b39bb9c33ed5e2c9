//! Where calls to AWS go, and as whom.

use std::{
    collections::HashMap,
    sync::Arc,
    time::{Duration, SystemTime},
};

use aws_credential_types::{
    Credentials,
    provider::{ProvideCredentials, SharedCredentialsProvider},
};
use aws_types::SdkConfig;
use http::Uri;
use orbit_hooks_backend::Failure;
use tokio::sync::Mutex;

use crate::https::Https;

const RENEW_BEFORE: Duration = Duration::from_secs(60);
/// Each has a variable `AWS_ENDPOINT_URL_<ID>`, as in every AWS SDK.
const SERVICE_IDS: [&str; 4] = ["DYNAMODB", "SQS", "EVENTBRIDGE", "SECRETS_MANAGER"];

#[derive(Clone)]
pub struct Account {
    pub(crate) https: Https,
    pub(crate) region: String,
    pub(crate) provider: SharedCredentialsProvider,
    /// How long one attempt at a call may take.
    pub(crate) patience: Duration,
    credentials: Arc<Mutex<Option<Credentials>>>,
    endpoints: HashMap<&'static str, String>,
}

fn endpoints(
    variable: impl Fn(&str) -> Option<String>,
    all: Option<String>,
) -> HashMap<&'static str, String> {
    let endpoint = |id| Some((id, variable(&format!("AWS_ENDPOINT_URL_{id}")).or_else(|| all.clone())?));
    SERVICE_IDS.into_iter().filter_map(endpoint).collect()
}

impl Account {
    /// From Lambda's environment variables alone. `aws-config` would search profiles and metadata
    /// services first, which a function never needs.
    pub fn of_function(variable: impl Fn(&str) -> Option<String>) -> Result<Self, Failure> {
        let required = |name| variable(name).ok_or_else(|| Failure::new(name, "is not set"));
        let (id, secret) = (required("AWS_ACCESS_KEY_ID")?, required("AWS_SECRET_ACCESS_KEY")?);
        let credentials = Credentials::new(id, secret, variable("AWS_SESSION_TOKEN"), None, "environment");
        Ok(Self {
            https: Https::for_function()?,
            region: required("AWS_REGION").or_else(|_| required("AWS_DEFAULT_REGION"))?,
            provider: SharedCredentialsProvider::new(credentials),
            // An attempt that hangs ends in time for a tool to try again.
            patience: Duration::from_millis(1200),
            credentials: Arc::default(),
            endpoints: endpoints(&variable, variable("AWS_ENDPOINT_URL")),
        })
    }

    /// From what `aws-config` found: a profile, single sign-on or the environment.
    pub fn of_workstation(config: &SdkConfig) -> Result<Self, Failure> {
        let missing = |what| Failure::new("AWS", format_args!("no {what} found"));
        Ok(Self {
            https: Https::for_workstation()?,
            region: config.region().ok_or_else(|| missing("region"))?.to_string(),
            provider: config.credentials_provider().ok_or_else(|| missing("credentials"))?,
            patience: Duration::from_secs(15),
            credentials: Arc::default(),
            endpoints: endpoints(|name| std::env::var(name).ok(), config.endpoint_url().map(str::to_owned)),
        })
    }

    pub(crate) fn chosen_endpoint(&self, id: &str) -> Option<&str> {
        self.endpoints.get(id).map(String::as_str)
    }

    pub(crate) fn endpoint(&self, id: &str, host_prefix: &str) -> Option<Uri> {
        let domain = match self.region.split('-').next() {
            Some("cn") => "amazonaws.com.cn",
            Some("eusc") => "amazonaws.eu",
            _ => "amazonaws.com",
        };
        let standard = format!("https://{host_prefix}.{}.{domain}", self.region);
        self.chosen_endpoint(id).unwrap_or(&standard).parse().ok().filter(|url: &Uri| url.path() == "/")
    }

    pub(crate) async fn credentials(&self) -> Option<Credentials> {
        let mut cached = self.credentials.lock().await;
        let expiring =
            |held: &Credentials| held.expiry().is_some_and(|at| at < SystemTime::now() + RENEW_BEFORE);
        if cached.as_ref().is_none_or(expiring) {
            *cached = self.provider.provide_credentials().await.ok();
        }
        cached.clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_endpoint_is_the_services_own_then_the_shared_one_then_the_regions() {
        for (variables, expected) in [
            (&[("AWS_REGION", "eu-west-2")][..], "https://sqs.eu-west-2.amazonaws.com/"),
            (&[("AWS_REGION", "cn-north-1")], "https://sqs.cn-north-1.amazonaws.com.cn/"),
            (&[("AWS_REGION", "r"), ("AWS_ENDPOINT_URL", "http://a")], "http://a/"),
            (
                &[
                    ("AWS_REGION", "r"),
                    ("AWS_ENDPOINT_URL", "http://a"),
                    ("AWS_ENDPOINT_URL_SQS", "http://b"),
                ],
                "http://b/",
            ),
        ] {
            let all = [variables, &[("AWS_ACCESS_KEY_ID", "id"), ("AWS_SECRET_ACCESS_KEY", "key")]].concat();
            let account =
                Account::of_function(|name| Some(all.iter().find(|(key, _)| *key == name)?.1.into()));
            assert_eq!(account.unwrap().endpoint("SQS", "sqs").unwrap().to_string(), expected);
        }
    }
}
