//! One secret in Secrets Manager or a data folder, and the steps that rotate it. Each step is safe to repeat.

use std::{path::Path, time::Duration};

use anyhow::{Context, Result, bail};
use aws_sdk_secretsmanager::{Client, error::ProvideErrorMetadata};
use aws_types::SdkConfig;
use base64::{Engine, prelude::BASE64_STANDARD};
use orbit_hooks_backend::{SecretVersion, Secrets, Stage, random_bytes};
use orbit_hooks_backend_aws::{Account, SecretsManager};
use orbit_hooks_backend_local::LocalSecrets;
use secrecy::{ExposeSecret, SecretString};

use super::aws_error::aws_error;

const PENDING: &str = "AWSPENDING";
const PREVIOUS: &str = "AWSPREVIOUS";
/// For a change to reach all of Secrets Manager's servers.
pub(super) const SETTLING: Duration = Duration::from_secs(2);

/// In the form that Standard Webhooks asks for, which the vendors take as plain text.
pub(crate) fn generate_secret() -> SecretString {
    format!("whsec_{}", BASE64_STANDARD.encode(random_bytes::<33>())).into()
}

enum Keeper {
    Aws(Client, SecretsManager),
    Folder(LocalSecrets),
}

pub(crate) struct StoredSecret {
    keeper: Keeper,
    pub(crate) id: String,
}

impl StoredSecret {
    pub(super) fn on_aws(sdk: &SdkConfig, account: &Account, id: String) -> Self {
        Self {
            keeper: Keeper::Aws(Client::new(sdk), SecretsManager::new(account)),
            id,
        }
    }

    pub(super) fn in_folder(data: &Path, id: String) -> Self {
        Self {
            keeper: Keeper::Folder(LocalSecrets::new(data)),
            id,
        }
    }

    fn client(&self) -> Result<&Client> {
        match &self.keeper {
            Keeper::Aws(client, _) => Ok(client),
            Keeper::Folder(_) => bail!("only a secret on AWS has versions"),
        }
    }

    async fn version(&self, stage: Stage) -> Result<Option<SecretVersion>> {
        let reader: &dyn Secrets = match &self.keeper {
            Keeper::Aws(_, reader) => reader,
            Keeper::Folder(folder) => folder,
        };
        reader
            .fetch(&self.id, stage)
            .await
            .with_context(|| format!("cannot read the secret {}", self.id))
    }

    pub(crate) async fn exists(&self) -> Result<bool> {
        Ok(self.version(Stage::Current).await?.is_some())
    }

    pub(crate) async fn current(&self) -> Result<SecretString> {
        let version = self.version(Stage::Current).await?;
        let version = version.with_context(|| format!("the secret {} does not exist", self.id))?;
        version.value().with_context(|| self.id.clone())
    }

    /// The key of a rotation that has not finished. As in the functions, one that a later change
    /// overtook does not count.
    pub(crate) async fn pending(&self) -> Result<Option<SecretString>> {
        let (Some(current), Some(pending)) =
            tokio::try_join!(self.version(Stage::Current), self.version(Stage::Pending))?
        else {
            return Ok(None);
        };
        let promoted = pending.stored.expose_secret() == current.stored.expose_secret();
        let is_newer = promoted || pending.created_at >= current.created_at;
        Ok(if is_newer { pending.value().ok() } else { None })
    }

    /// The key that a vendor should have: during a rotation, the staged one.
    pub(crate) async fn newest(&self) -> Result<SecretString> {
        match self.pending().await? {
            Some(pending) => Ok(pending),
            None => self.current().await,
        }
    }

    /// Makes `value` current, and the secret too if there is none.
    pub(crate) async fn set(&self, value: &SecretString) -> Result<()> {
        let value = value.expose_secret();
        if let Keeper::Folder(folder) = &self.keeper {
            return Ok(folder.store(&self.id, value)?);
        }
        let stored = match self
            .client()?
            .put_secret_value()
            .secret_id(&self.id)
            .secret_string(value)
            .send()
            .await
        {
            Err(error)
                if error.code() == Some("ResourceNotFoundException")
                    && !self.id.starts_with("arn:") =>
            {
                let create = self
                    .client()?
                    .create_secret()
                    .name(&self.id)
                    .secret_string(value);
                create.send().await.map(drop).map_err(aws_error)
            }
            other => other.map(drop).map_err(aws_error),
        };
        stored.with_context(|| format!("cannot store the secret {}", self.id))
    }

    pub(crate) async fn stage(&self, value: &SecretString) -> Result<()> {
        // AWS would move the label by itself, but an emulator may leave it on both versions.
        self.remove_label(PENDING).await?;
        let put = self
            .client()?
            .put_secret_value()
            .secret_id(&self.id)
            .secret_string(value.expose_secret());
        let staged = put
            .version_stages(PENDING)
            .send()
            .await
            .map(drop)
            .map_err(aws_error);
        staged.with_context(|| format!("cannot stage a new version of the secret {}", self.id))
    }

    /// Writes the staged value again as a new version, because the old key's overlap counts from the
    /// current version's date. The pending label goes last: it marks the rotation as unfinished.
    pub(crate) async fn promote(&self, value: &SecretString, revoke_old: bool) -> Result<()> {
        let current = self.version(Stage::Current).await?;
        let old = if current.is_some_and(|it| it.stored.expose_secret() == value.expose_secret()) {
            self.labelled(PREVIOUS).await?
        } else {
            // Asked first: just after a write, Secrets Manager may still describe the secret as it was.
            let replaced = self.labelled("AWSCURRENT").await?;
            self.set(value).await?;
            replaced
        };
        // Or an instance could read the old current key and no pending one, and so drop the new key.
        tokio::time::sleep(SETTLING).await;
        if revoke_old {
            self.unlabel(PREVIOUS, old).await?;
        }
        self.remove_label(PENDING).await
    }

    pub(crate) async fn remove_label(&self, label: &str) -> Result<()> {
        self.unlabel(label, self.labelled(label).await?).await
    }

    /// The ids of the versions that have `label`.
    async fn labelled(&self, label: &str) -> Result<Vec<String>> {
        let described = self
            .client()?
            .describe_secret()
            .secret_id(&self.id)
            .send()
            .await
            .map_err(aws_error);
        let described =
            described.with_context(|| format!("cannot describe the secret {}", self.id))?;
        let versions = described.version_ids_to_stages.into_iter().flatten();
        Ok(versions
            .filter(|(_, labels)| labels.iter().any(|it| it == label))
            .map(|(id, _)| id)
            .collect())
    }

    async fn unlabel(&self, label: &str, versions: Vec<String>) -> Result<()> {
        for version in versions {
            let update = self
                .client()?
                .update_secret_version_stage()
                .secret_id(&self.id);
            let removed = update
                .version_stage(label)
                .remove_from_version_id(version)
                .send()
                .await;
            removed
                .map_err(aws_error)
                .with_context(|| format!("cannot remove {label} from the secret {}", self.id))?;
        }
        Ok(())
    }
}
