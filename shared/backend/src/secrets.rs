use async_trait::async_trait;
use jiff::Timestamp;
use secrecy::{ExposeSecret, SecretString};
use serde_json::Value;

use crate::Failure;

/// Away from AWS, the id of any secret but a vendor's signing secret is this and then its name.
pub const LOCAL_SECRET_PREFIX: &str = "secret-";

/// The environment variable that holds the secret `id` away from AWS.
pub fn secret_variable(id: &str) -> String {
    let name = match id.strip_prefix(LOCAL_SECRET_PREFIX) {
        Some(name) => format!("ORBIT_HOOKS_SECRET_{name}"),
        None => format!("{id}_WEBHOOK_SECRET"),
    };
    name.to_uppercase().replace('-', "_")
}

/// Which version of a secret.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stage {
    /// The one in use.
    Current,
    /// The one that the current one replaced.
    Previous,
    /// Staged by a rotation that has not finished.
    Pending,
}

/// One version of a secret.
#[derive(Clone, Debug)]
pub struct SecretVersion {
    /// As it is stored. See [`Self::value`].
    pub stored: SecretString,
    /// Where the backend knows it.
    pub created_at: Option<Timestamp>,
}

impl SecretVersion {
    /// The secret itself: the stored text, trimmed, or the one string in a JSON object, which is
    /// how the AWS console saves it.
    pub fn value(&self) -> Result<SecretString, Failure> {
        let unusable = |cause: &str| Failure::new("stored secret", cause);
        let stored = self.stored.expose_secret().trim();
        let object = match serde_json::from_str(stored) {
            // Google's key file for a service account is used whole.
            Ok(Value::Object(object))
                if !object.contains_key("private_key") || !object.contains_key("client_email") =>
            {
                Some(object)
            }
            _ => None,
        };
        let value = match &object {
            None => stored,
            Some(object) => match object
                .values()
                .filter_map(Value::as_str)
                .collect::<Vec<_>>()[..]
            {
                [only] => only.trim(),
                [] => return Err(unusable("it is JSON with no string value")),
                _ => {
                    return Err(unusable(
                        "it is JSON with several string values; keep only the key",
                    ));
                }
            },
        };
        if value.is_empty() {
            return Err(unusable("it is blank"));
        }
        Ok(value.into())
    }
}

/// Where secrets are kept.
#[async_trait]
pub trait Secrets: Send + Sync {
    /// `None` where the secret, or that stage of it, does not exist.
    async fn fetch(&self, id: &str, stage: Stage) -> Result<Option<SecretVersion>, Failure>;
}
