//! Posts an event to the user's URL, signed to the Standard Webhooks specification.

use std::{
    collections::HashMap,
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use base64::{Engine, prelude::BASE64_STANDARD};
use hmac::{Hmac, KeyInit, Mac};
use http::{HeaderValue, Method};
use orbit_hooks_agent_config::{Forward, secure_url};
use orbit_hooks_backend::Failure;
use secrecy::ExposeSecret;
use sha2::{Digest, Sha256};
use tokio::time::Instant;

use super::{Worker, outgoing::Outgoing};
use crate::deadline::Deadline;

/// The key in a Standard Webhooks secret, which is `whsec_` and then base64.
pub fn forwarding_key(secret: &str) -> Result<Vec<u8>, Failure> {
    let key = BASE64_STANDARD.decode(secret.strip_prefix("whsec_").unwrap_or(secret)).ok();
    let unusable =
        || Failure("a forward's secret must be whsec_ and then at least 16 bytes in base64".into());
    key.filter(|key| key.len() >= 16).ok_or_else(unusable)
}

fn signature(key: &[u8], id: &str, timestamp: i64, body: &str) -> String {
    let mac = Hmac::<Sha256>::new_from_slice(key).expect("HMAC takes a key of any length");
    let mac = mac.chain_update(format!("{id}.{timestamp}.")).chain_update(body);
    format!("v1,{}", BASE64_STANDARD.encode(mac.finalize().into_bytes()))
}

/// When each URL last timed out. Waiting for such a URL with every event would hold the queue up,
/// and with it the state and the other destinations.
#[derive(Default)]
pub(super) struct Stalls(Mutex<HashMap<String, Instant>>);

impl Stalls {
    const REST: Duration = Duration::from_secs(60);

    fn times(&self) -> MutexGuard<'_, HashMap<String, Instant>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Worker {
    pub(super) async fn forward(
        &self,
        forward: &Forward,
        outgoing: &Outgoing<'_>,
        deadline: Deadline,
    ) -> Result<(), Failure> {
        if self.stalls.times().get(&forward.url).is_some_and(|at| at.elapsed() < Stalls::REST) {
            return Err(Failure("not tried, since it timed out a moment ago".into()));
        }
        let key = forwarding_key(self.vault.named(&forward.secret, deadline).await?.expose_secret())?;
        // The same on every attempt. A hash, because a vendor's id may hold a dot, which the
        // specification forbids, and two vendors' ids may be equal.
        let hash = Sha256::digest(format!("{} {}", outgoing.event.origin.name(), outgoing.event.id));
        let id = format!("msg_{}", hex::encode(&hash[..16]));
        let (timestamp, body) = (self.business.clock().real().as_second(), outgoing.for_forward());

        let mut request = reqwest::Request::new(Method::POST, secure_url(&forward.url).map_err(Failure)?);
        for (name, value) in [
            ("content-type", "application/json".into()),
            ("webhook-signature", signature(&key, &id, timestamp, &body)),
            ("webhook-timestamp", timestamp.to_string()),
            ("webhook-id", id),
        ] {
            request.headers_mut().insert(name, HeaderValue::try_from(value).expect("each is ASCII"));
        }
        *request.body_mut() = Some(body.into());
        match self.client.send(request, true, deadline).await {
            Ok((status, _)) if status.is_success() => Ok(()),
            Ok((status, _)) => Err(Failure(format!("HTTP {status}"))),
            Err(error) => {
                if deadline.remaining().is_zero() {
                    self.stalls.times().insert(forward.url.clone(), Instant::now());
                }
                Err(Failure(error.to_string()))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn signs_the_specifications_own_example() {
        let key = forwarding_key("whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw").unwrap();
        let signed =
            signature(&key, "msg_p5jXN8AQM9LWM0D4loKWxJek", 1_614_265_330, r#"{"test": 2432232314}"#);
        assert_eq!(signed, "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=");
        assert!(forwarding_key("not base64!").is_err());
    }
}
