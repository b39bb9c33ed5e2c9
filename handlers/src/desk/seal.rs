//! Puts a name, a number or a notice into an address without showing it.
//!
//! The value is encrypted with a key that comes from the session's token. So nothing is stored, nobody else can
//! read or forge it, and what is left in a browser's history means nothing once that person has signed out.

use aws_lc_rs::aead::{AES_256_GCM_SIV, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use serde::{Serialize, de::DeserializeOwned};
use sha2::{Digest, Sha256};

#[derive(Clone)]
pub(super) struct Seal([u8; 32]);

impl Seal {
    pub(super) fn of(session: &str) -> Self {
        Self(
            Sha256::new_with_prefix("desk seal")
                .chain_update(session)
                .finalize()
                .into(),
        )
    }

    /// With GCM-SIV a fixed nonce shows only that two values are equal, and it keeps a page's links the same.
    fn key(&self) -> (LessSafeKey, Nonce) {
        let key = UnboundKey::new(&AES_256_GCM_SIV, &self.0).expect("the key has 32 bytes");
        (
            LessSafeKey::new(key),
            Nonce::assume_unique_for_key([0; NONCE_LEN]),
        )
    }

    /// The value for the query parameter `name`. It opens under no other name.
    pub(super) fn close(&self, name: &str, value: &impl Serialize) -> String {
        let mut bytes = serde_json::to_vec(value).expect("the desk's values have string keys only");
        let (key, nonce) = self.key();
        key.seal_in_place_append_tag(nonce, Aad::from(name), &mut bytes)
            .expect("a form is far below the cipher's limit");
        BASE64_URL_SAFE_NO_PAD.encode(bytes)
    }

    pub(super) fn open<T: DeserializeOwned>(&self, name: &str, sealed: &str) -> Option<T> {
        let mut bytes = BASE64_URL_SAFE_NO_PAD.decode(sealed).ok()?;
        let (key, nonce) = self.key();
        let plain = key.open_in_place(nonce, Aad::from(name), &mut bytes).ok()?;
        serde_json::from_slice(plain).ok()
    }
}
