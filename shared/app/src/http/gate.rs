//! The one way in: method, size, then the signature over the raw bytes.

use std::{sync::Arc, time::Duration};

use http::Method;
use orbit_hooks_backend::Failure;
use orbit_hooks_records::Clock;
use orbit_hooks_verify::{Accept, Rejection, Signature, Source, Verified};

use super::{Refusal, Request};
use crate::{
    deadline::Deadline,
    secrets::{Secret, Vault, Versions},
};

/// A larger body gets 413.
pub const MAX_BODY_BYTES: usize = 512 * 1024;
/// The same for Retell and Vapi, which send the transcript so far with each tool call.
pub const MAX_LONG_CALL_BYTES: usize = 5 * 1024 * 1024;

pub(crate) fn max_body_bytes(source: Source) -> usize {
    match source {
        Source::Retell | Source::Vapi => MAX_LONG_CALL_BYTES,
        _ => MAX_BODY_BYTES,
    }
}

/// Which signatures a gate takes from a source, and how long it takes the previous key.
#[derive(Debug)]
pub struct GateSettings {
    source: Source,
    accept: Accept,
    overlap: Duration,
}

impl GateSettings {
    /// Reads `<SOURCE>_SIGNATURE` and `<SOURCE>_OVERLAP_SECONDS`.
    pub fn read(
        source: Source,
        variable: impl Fn(&str) -> Option<String>,
    ) -> Result<Self, Failure> {
        let name = |ending| format!("{}_{ending}", source.name().to_uppercase());
        let signature = name("SIGNATURE");
        let overlap = name("OVERLAP_SECONDS");
        let accept = match variable(&signature) {
            Some(text) if source.has_timestamps() => text
                .parse()
                .map_err(|error| Failure::new(&signature, error))?,
            _ => Accept::Any,
        };
        let seconds = match variable(&overlap) {
            Some(text) => text
                .parse::<u32>()
                .map_err(|_| Failure::new(&overlap, "expected a whole number"))?,
            // Orbit retries for up to 35 hours.
            None if source == Source::Orbit => 36 * 3600,
            None => 3600,
        };
        Ok(Self {
            source,
            accept,
            overlap: Duration::from_secs(seconds.into()),
        })
    }
}

/// Admits one source's requests.
pub struct Gate {
    source: Source,
    accept: Accept,
    secret: Arc<Secret>,
    clock: Clock,
}

impl Gate {
    /// Fetches the key. If that fails, requests get 503 until a later fetch works.
    pub async fn open(
        settings: GateSettings,
        vault: &Vault,
        secret_id: &str,
        clock: Clock,
    ) -> Self {
        let gate = Self::new(settings, vault, secret_id, clock);
        gate.preload().await;
        gate
    }

    /// One that fetches its key for the first request.
    pub(crate) fn new(
        settings: GateSettings,
        vault: &Vault,
        secret_id: &str,
        clock: Clock,
    ) -> Self {
        Self {
            source: settings.source,
            accept: settings.accept,
            secret: vault.secret(secret_id, Some(settings.overlap)),
            clock,
        }
    }

    pub(crate) async fn preload(&self) {
        self.secret.preload().await;
    }

    pub(crate) fn source(&self) -> Source {
        self.source
    }

    fn signature(&self, request: &Request<'_>) -> Result<Signature, Refusal> {
        if request.method != Method::POST {
            return Err(Refusal::Method);
        }
        if request.body.len() > max_body_bytes(self.source) {
            return Err(Refusal::TooLarge);
        }
        Signature::from_headers(self.source, request.headers, self.accept)
            .map_err(Refusal::Signature)
    }

    fn verify<'a>(
        &self,
        signature: &Signature,
        body: &'a [u8],
        keys: &Versions,
    ) -> Result<Verified<'a>, Rejection> {
        let now = self.clock.real();
        signature.verify(body, &keys.keys(now), now.as_second())
    }

    /// Admits a request at once if keys that are due for a refresh verify it. It may then read, but
    /// [`Gate::admit`] has the last word.
    pub(crate) fn admit_provisionally<'a>(&self, request: &Request<'a>) -> Option<Verified<'a>> {
        let keys = self.secret.due_for_refresh()?;
        self.verify(&self.signature(request).ok()?, request.body, &keys)
            .ok()
    }

    pub(crate) async fn admit<'a>(
        &self,
        request: &Request<'a>,
        deadline: Deadline,
    ) -> Result<Verified<'a>, Refusal> {
        let signature = self.signature(request)?;
        let verify = |keys: &Versions| self.verify(&signature, request.body, keys);
        let known = self
            .secret
            .versions(deadline)
            .await
            .map_err(Refusal::Unavailable)?;
        match verify(&known) {
            // The key may have been rotated. A real request is better late than refused, so this
            // waits longer than a routine refresh does.
            Err(Rejection::Mismatch) => verify(
                &*self
                    .secret
                    .refresh(deadline)
                    .await
                    .map_err(Refusal::Unavailable)?,
            ),
            verdict => verdict,
        }
        .map_err(Refusal::Signature)
    }
}
