use hmac::{Hmac, KeyInit, Mac};
use secrecy::{ExposeSecret, SecretString};
use sha2::{Digest, Sha256};

use crate::scheme::Scheme;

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

    pub(crate) fn text(&self) -> &str {
        self.0.expose_secret()
    }

    pub(crate) fn digest(&self, scheme: Scheme, body: &[u8]) -> [u8; 32] {
        let mac = Hmac::<Sha256>::new_from_slice(self.text().as_bytes())
            .expect("HMAC takes a key of any length");
        let mac = match scheme {
            Scheme::SharedSecret => return Sha256::digest(self.text()).into(),
            Scheme::Body => mac.chain_update(body),
            Scheme::SecondsThenBody(time) | Scheme::MillisThenBody(time) => {
                mac.chain_update(format!("{time}.")).chain_update(body)
            }
            Scheme::BodyThenMillis(time) => mac.chain_update(body).chain_update(time.to_string()),
        };
        mac.finalize().into_bytes().into()
    }
}
