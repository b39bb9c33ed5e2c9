use async_trait::async_trait;
use orbit_hooks_backend::{Failure, SecretVersion, Secrets, Stage, secret_variable};

/// Secrets in environment variables, under the names that `orbit-hooks serve` also reads.
pub(crate) struct EnvironmentSecrets;

#[async_trait]
impl Secrets for EnvironmentSecrets {
    async fn fetch(&self, id: &str, stage: Stage) -> Result<Option<SecretVersion>, Failure> {
        let stored = if stage == Stage::Current {
            std::env::var(secret_variable(id)).ok()
        } else {
            None
        };
        Ok(stored.map(|stored| SecretVersion {
            stored: stored.into(),
            created_at: None,
        }))
    }
}
