use std::time::Duration;

use async_trait::async_trait;
use aws_sdk_secretsmanager::{
    Client, Config,
    config::{
        BehaviorVersion, Region, StalledStreamProtectionConfig, retry::RetryConfig, timeout::TimeoutConfig,
    },
    error::{ProvideErrorMetadata, SdkError},
};
use aws_smithy_async::rt::sleep::TokioSleep;
use aws_smithy_runtime_api::client::http::{SharedHttpConnector, http_client_fn};
use jiff::Timestamp;
use orbit_hooks_backend::{Failure, SecretVersion, Secrets, Stage};

use crate::{
    Account,
    service::{ATTEMPTS, FIRST_PAUSE_MS, is_plain},
};

pub struct SecretsManager(Client);

impl SecretsManager {
    pub fn new(account: &Account) -> Self {
        let connector = SharedHttpConnector::new(account.https.clone());
        let retries = RetryConfig::standard().with_max_attempts(ATTEMPTS);
        let mut config = Config::builder()
            .behavior_version(BehaviorVersion::latest())
            .region(Region::new(account.region.clone()))
            .credentials_provider(account.provider.clone())
            .http_client(http_client_fn(move |_, _| connector.clone()))
            .sleep_impl(TokioSleep::new())
            .stalled_stream_protection(StalledStreamProtectionConfig::disabled())
            .retry_config(retries.with_initial_backoff(Duration::from_millis(FIRST_PAUSE_MS)))
            .timeout_config(TimeoutConfig::builder().operation_attempt_timeout(account.patience).build());
        config.set_endpoint_url(account.chosen_endpoint("SECRETS_MANAGER").map(str::to_owned));
        Self(Client::from_conf(config.build()))
    }
}

#[async_trait]
impl Secrets for SecretsManager {
    async fn fetch(&self, id: &str, stage: Stage) -> Result<Option<SecretVersion>, Failure> {
        let stage = match stage {
            Stage::Current => "AWSCURRENT",
            Stage::Previous => "AWSPREVIOUS",
            Stage::Pending => "AWSPENDING",
        };
        let version = match self.0.get_secret_value().secret_id(id).version_stage(stage).send().await {
            Ok(version) => version,
            Err(error) if error.code() == Some("ResourceNotFoundException") => return Ok(None),
            Err(error) => {
                let cause = match &error {
                    SdkError::TimeoutError(_) => "timed out",
                    SdkError::DispatchFailure(failure) if failure.is_other() => {
                        "no usable credentials or endpoint"
                    }
                    SdkError::DispatchFailure(_) => "the connection failed",
                    SdkError::ConstructionFailure(_) => "the request could not be built",
                    _ => error.code().filter(is_plain).unwrap_or("the response was unreadable"),
                };
                return Err(Failure::new("GetSecretValue", cause));
            }
        };
        let binary = || String::from_utf8(version.secret_binary?.into_inner()).ok();
        Ok(Some(SecretVersion {
            stored: version.secret_string.or_else(binary).unwrap_or_default().into(),
            created_at: version.created_date.and_then(|at| Timestamp::from_nanosecond(at.as_nanos()).ok()),
        }))
    }
}
