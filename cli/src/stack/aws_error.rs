use anyhow::anyhow;
use aws_sdk_secretsmanager::error::ProvideErrorMetadata;

/// AWS's own code and message, or else the innermost cause, such as missing credentials.
pub(super) fn aws_error(
    error: impl ProvideErrorMetadata + std::error::Error + Send + Sync + 'static,
) -> anyhow::Error {
    match error.code() {
        Some(code) => anyhow!("{code}: {}", error.message().unwrap_or_default()),
        None => innermost(error),
    }
}

pub(super) fn innermost(error: impl std::error::Error + Send + Sync + 'static) -> anyhow::Error {
    anyhow!("{}", anyhow::Error::new(error).root_cause())
}
