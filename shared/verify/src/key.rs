use hmac::{Hmac, KeyInit, Mac};
use secrecy::{ExposeSecret, SecretString};
use sha2::Sha256;

/// A signing secret. It is never blank, and `Debug` never shows it.
#[derive(Clone, Debug)]
pub struct Key(SecretString);

/// The secret was empty or only white space, so anyone could sign with it.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("the secret is blank")]
pub struct BlankKey;

impl Key {
    /// Takes the secret's whole text, `whsec_` included. White space around it is dropped.
    pub fn new(secret: &str) -> Result<Self, BlankKey> {
        match secret.trim() {
            "" => Err(BlankKey),
            secret => Ok(Self(secret.into())),
        }
    }

    pub(crate) fn digest(&self, timestamp: Option<i64>, body: &[u8]) -> [u8; 32] {
        let mut mac = Hmac::<Sha256>::new_from_slice(self.0.expose_secret().as_bytes())
            .expect("HMAC takes a key of any length");
        if let Some(timestamp) = timestamp {
            mac.update(format!("{timestamp}.").as_bytes());
        }
        mac.update(body);
        mac.finalize().into_bytes().into()
    }
}
