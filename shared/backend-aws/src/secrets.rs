use async_trait::async_trait;
use aws_sdk_secretsmanager::{Client, error::ProvideErrorMetadata};
use jiff::Timestamp;
use orbit_hooks_backend::{Failure, SecretVersion, Secrets, Stage};

use crate::{
    Account,
    attempts::{HEDGE_AFTER, failure, hedged},
};

/// Reads secrets by name or by ARN.
pub struct SecretsManager(Client);

impl SecretsManager {
    /// Calls nothing until it is used.
    pub fn new(account: &Account) -> Self {
        Self(Client::new(&account.config("SECRETS_MANAGER")))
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
        let get = || {
            self.0
                .get_secret_value()
                .secret_id(id)
                .version_stage(stage)
                .send()
        };
        let version = match hedged(HEDGE_AFTER, get).await {
            Ok(version) => version,
            Err(error) if error.code() == Some("ResourceNotFoundException") => return Ok(None),
            Err(error) => return Err(failure("GetSecretValue", &error)),
        };
        let binary = || String::from_utf8(version.secret_binary?.into_inner()).ok();
        Ok(Some(SecretVersion {
            stored: version
                .secret_string
                .or_else(binary)
                .unwrap_or_default()
                .into(),
            created_at: version
                .created_date
                .and_then(|at| Timestamp::from_nanosecond(at.as_nanos()).ok()),
        }))
    }
}
