use std::time::Duration;

use aws_credential_types::{Credentials, provider::SharedCredentialsProvider};
use aws_smithy_async::{rt::sleep::TokioSleep, time::SystemTimeSource};
use aws_smithy_http_client::tls::{Provider, rustls_provider::CryptoMode};
use aws_smithy_runtime_api::client::{
    behavior_version::BehaviorVersion, orchestrator::HttpResponse, result::SdkError,
    stalled_stream_protection::StalledStreamProtectionConfig,
};
use aws_smithy_types::{error::metadata::ProvideErrorMetadata, retry::RetryConfig, timeout::TimeoutConfig};
pub use aws_types::SdkConfig;
use aws_types::{region::Region, service_config::{LoadServiceConfig, ServiceConfigKey}};
use orbit_hooks_backend::Failure;

/// SDK settings for a function, from Lambda's environment variables alone.
///
/// `aws-config` would search profiles and metadata services first, which a function never needs.
/// All clients made from the result share one connection pool.
pub fn function_config(variable: impl Fn(&str) -> Option<String>) -> Result<SdkConfig, Failure> {
    let required = |name| variable(name).ok_or_else(|| Failure::new(name, "is not set"));
    let credentials = Credentials::new(
        required("AWS_ACCESS_KEY_ID")?,
        required("AWS_SECRET_ACCESS_KEY")?,
        variable("AWS_SESSION_TOKEN"),
        None,
        "environment",
    );
    let http_client = aws_smithy_http_client::Builder::new()
        .tls_provider(Provider::Rustls(CryptoMode::AwsLc))
        .build_https();
    // The SDK's own first pause is up to a second, which is longer than a prompt may take.
    let retries = RetryConfig::standard()
        .with_max_attempts(3)
        .with_initial_backoff(Duration::from_millis(15))
        .with_max_backoff(Duration::from_millis(200));
    // A connection that died in a freeze can hang. An attempt ends in time for a tool to try again.
    let timeouts = TimeoutConfig::builder()
        .operation_attempt_timeout(Duration::from_millis(1200))
        .operation_timeout(Duration::from_secs(4))
        .build();
    let mut config = SdkConfig::builder()
        .behavior_version(BehaviorVersion::latest())
        .region(Region::new(required("AWS_REGION").or_else(|_| required("AWS_DEFAULT_REGION"))?))
        .credentials_provider(SharedCredentialsProvider::new(credentials))
        .http_client(http_client)
        .sleep_impl(TokioSleep::new())
        .time_source(SystemTimeSource::new())
        .stalled_stream_protection(StalledStreamProtectionConfig::disabled())
        .retry_config(retries)
        .timeout_config(timeouts)
        .service_config(ServiceVariables);
    config.set_endpoint_url(variable("AWS_ENDPOINT_URL"));
    Ok(config.build())
}

/// Reads a service's own variable, such as `AWS_ENDPOINT_URL_DYNAMODB`, as every AWS SDK does.
#[derive(Debug)]
struct ServiceVariables;

impl LoadServiceConfig for ServiceVariables {
    fn load_config(&self, key: ServiceConfigKey<'_>) -> Option<String> {
        std::env::var(format!("{}_{}", key.env(), key.service_id().replace(' ', "_").to_uppercase())).ok()
    }
}

/// Keeps the error's code and drops its message, which can quote the request.
pub(crate) fn failure<E: ProvideErrorMetadata>(
    operation: &str,
    error: &SdkError<E, HttpResponse>,
) -> Failure {
    let plain = |code: &&str| code.len() < 80 && code.bytes().all(|b| b.is_ascii_alphabetic() || b == b'.');
    let cause = match error {
        SdkError::TimeoutError(_) => "timed out".into(),
        SdkError::DispatchFailure(failure) if failure.is_other() => {
            "no usable credentials or endpoint".into()
        }
        SdkError::DispatchFailure(_) => "the connection failed".into(),
        SdkError::ServiceError(answer) => match error.code().filter(plain) {
            Some(code) => code.into(),
            None => format!("HTTP {}", answer.raw().status().as_u16()),
        },
        SdkError::ResponseError(_) => "the response was unreadable".into(),
        _ => String::from("the request could not be built"),
    };
    Failure::new(operation, cause)
}
