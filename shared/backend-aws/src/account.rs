//! Where calls to AWS go, and as whom.

use std::{collections::HashMap, time::Duration};

use aws_credential_types::{Credentials, provider::SharedCredentialsProvider};
use aws_smithy_async::rt::sleep::TokioSleep;
use aws_smithy_http_client::{
    Connector,
    tls::{Provider, rustls_provider::CryptoMode},
};
use aws_smithy_runtime_api::client::{
    behavior_version::BehaviorVersion,
    http::{HttpConnector, SharedHttpConnector, http_client_fn},
    orchestrator::HttpRequest,
    stalled_stream_protection::StalledStreamProtectionConfig,
};
use aws_smithy_types::{retry::RetryConfig, timeout::TimeoutConfig};
use aws_types::{SdkConfig, region::Region};
use futures_util::future::join_all;
use orbit_hooks_backend::Failure;

/// Each has a variable `AWS_ENDPOINT_URL_<ID>`, as in every AWS SDK.
const SERVICE_IDS: [&str; 4] = ["DYNAMODB", "SQS", "EVENTBRIDGE", "SECRETS_MANAGER"];
/// The SDK's own first pause is up to a second, which is longer than a prompt may take.
const FIRST_PAUSE: Duration = Duration::from_millis(15);
/// A connection that sat through a long freeze may be dead without a word, so it is not reused. DynamoDB is
/// reported to keep one for 60 to 90 seconds, and the pings that keep a function warm come once a minute.
const IDLE_CONNECTION: Duration = Duration::from_secs(60);
const WORKSTATION_ATTEMPT_TIMEOUT: Duration = Duration::from_secs(15);

/// A region and credentials. Every client that is made from one account shares its connections.
#[derive(Clone)]
pub struct Account {
    config: SdkConfig,
    endpoints: HashMap<&'static str, String>,
    /// Only a function opens connections ahead of its requests.
    connector: Option<SharedHttpConnector>,
}

fn retries() -> RetryConfig {
    RetryConfig::standard()
        .with_max_attempts(4)
        .with_initial_backoff(FIRST_PAUSE)
}

impl Account {
    /// From Lambda's environment variables alone. `aws-config` would search profiles and metadata
    /// services first, which a function never needs.
    ///
    /// Its calls have no time limit of their own: each may use all that is left of its request's.
    pub fn of_function(variable: impl Fn(&str) -> Option<String>) -> Result<Self, Failure> {
        let required = |name| variable(name).ok_or_else(|| Failure::new(name, "is not set"));
        let id = required("AWS_ACCESS_KEY_ID")?;
        let secret = required("AWS_SECRET_ACCESS_KEY")?;
        let credentials = Credentials::new(
            id,
            secret,
            variable("AWS_SESSION_TOKEN"),
            None,
            "environment",
        );
        let region = required("AWS_REGION").or_else(|_| required("AWS_DEFAULT_REGION"))?;
        let connector = Connector::builder().pool_idle_timeout(IDLE_CONNECTION);
        let connector = SharedHttpConnector::new(
            connector
                .tls_provider(Provider::Rustls(CryptoMode::AwsLc))
                .build(),
        );
        let shared = connector.clone();
        let config = SdkConfig::builder()
            .behavior_version(BehaviorVersion::latest())
            .region(Region::new(region))
            .credentials_provider(SharedCredentialsProvider::new(credentials))
            .http_client(http_client_fn(move |_, _| shared.clone()))
            .sleep_impl(TokioSleep::new())
            .stalled_stream_protection(StalledStreamProtectionConfig::disabled())
            .retry_config(retries());
        let endpoint = |id| {
            Some((
                id,
                variable(&format!("AWS_ENDPOINT_URL_{id}"))
                    .or_else(|| variable("AWS_ENDPOINT_URL"))?,
            ))
        };
        let endpoints = SERVICE_IDS.into_iter().filter_map(endpoint).collect();
        Ok(Self {
            config: config.build(),
            endpoints,
            connector: Some(connector),
        })
    }

    /// From what `aws-config` found: a profile, single sign-on or the environment.
    pub fn of_workstation(config: &SdkConfig) -> Result<Self, Failure> {
        let missing = |what| Failure::new("AWS", format_args!("no {what} found"));
        config.region().ok_or_else(|| missing("region"))?;
        config
            .credentials_provider()
            .ok_or_else(|| missing("credentials"))?;
        let timeouts =
            TimeoutConfig::builder().operation_attempt_timeout(WORKSTATION_ATTEMPT_TIMEOUT);
        let config = config.to_builder().timeout_config(timeouts.build()).build();
        Ok(Self {
            config,
            endpoints: HashMap::new(),
            connector: None,
        })
    }

    /// The settings for the client of the service `id`.
    pub(crate) fn config(&self, id: &str) -> SdkConfig {
        match self.endpoints.get(id) {
            Some(url) => self.config.to_builder().endpoint_url(url).build(),
            None => self.config.clone(),
        }
    }

    /// Opens connections before they are needed, with unsigned requests that do nothing. Where the
    /// guess at the host is wrong, the first real call opens its own.
    pub(crate) async fn connect(&self, id: &str, connections: usize) {
        let (Some(connector), Some(region)) = (&self.connector, self.config.region()) else {
            return;
        };
        let usual = format!("https://{}.{region}.amazonaws.com", id.to_lowercase());
        let url = self.endpoints.get(id).unwrap_or(&usual);
        let open = |_| async {
            let response = connector.call(HttpRequest::get(url).ok()?).await.ok()?;
            // Only a connection whose answer was read to its end is kept.
            aws_smithy_types::byte_stream::ByteStream::new(response.into_body())
                .collect()
                .await
                .ok()
        };
        join_all((0..connections).map(open)).await;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_endpoint_is_the_services_own_then_the_shared_one_then_the_sdks() {
        let shared = ("AWS_ENDPOINT_URL", "http://a");
        let own = ("AWS_ENDPOINT_URL_SQS", "http://b");
        for (variables, expected) in [
            (&[][..], None),
            (&[shared], Some("http://a")),
            (&[shared, own], Some("http://b")),
        ] {
            let always = [
                ("AWS_REGION", "r"),
                ("AWS_ACCESS_KEY_ID", "id"),
                ("AWS_SECRET_ACCESS_KEY", "key"),
            ];
            let all = [variables, &always].concat();
            let account = Account::of_function(|name| {
                Some(all.iter().find(|(key, _)| *key == name)?.1.into())
            });
            assert_eq!(account.unwrap().config("SQS").endpoint_url(), expected);
        }
    }
}
