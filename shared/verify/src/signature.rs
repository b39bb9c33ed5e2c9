use std::{fmt, time::UNIX_EPOCH};

use http::HeaderMap;
use subtle::{Choice, ConstantTimeEq};

use crate::{Accept, Key, Source};

/// How far a signed timestamp may be from now, either way.
pub const TOLERANCE_SECONDS: u64 = 300;

/// Orbit sends two during a rotation. The cap bounds the work that a stranger can cause.
const MAX_DIGESTS: usize = 8;

/// Why a request was refused. Log it; never send it to the client.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Rejection {
    /// The request has no signature.
    #[error("the signature is missing")]
    Missing,
    /// The header has no shape that the vendor uses.
    #[error("the signature is malformed")]
    Malformed,
    /// The receiver does not take this scheme.
    #[error("the signature's scheme is not accepted")]
    SchemeRefused,
    /// The body was changed, or was signed with another key.
    #[error("the signature matches no key")]
    Mismatch,
    /// The signature is right, but its time is not. The age is negative for a future time.
    #[error("the signature's time is {age_seconds} s from now")]
    Stale {
        /// How long ago it was signed.
        age_seconds: i64,
    },
}

/// Checks that `source` signed `body` with `key`. A signed time must be near the system's clock.
///
/// `body` must be the bytes as they arrived: JSON that was parsed and written again will not match.
pub fn verify<'a>(
    source: Source,
    headers: &HeaderMap,
    body: &'a [u8],
    key: &Key,
) -> Result<Verified<'a>, Rejection> {
    let now = UNIX_EPOCH
        .elapsed()
        .map_or(0, |elapsed| elapsed.as_secs().cast_signed());
    Signature::from_headers(source, headers, Accept::Any)?.verify(
        body,
        std::slice::from_ref(key),
        now,
    )
}

/// A well-formed signature header that has not been checked against a key yet.
#[derive(Clone, Debug)]
pub struct Signature {
    source: Source,
    timestamp: Option<i64>,
    digests: Vec<[u8; 32]>,
}

impl Signature {
    /// Finds `source`'s header and reads it. Repeated headers count as one, joined with commas, which
    /// is how a Lambda Function URL hands them over.
    pub fn from_headers(
        source: Source,
        headers: &HeaderMap,
        accept: Accept,
    ) -> Result<Self, Rejection> {
        let values: Vec<_> = headers
            .get_all(source.header())
            .iter()
            .map(|value| value.as_bytes())
            .collect();
        Self::parse(source, &values.join(&b','), accept)
    }

    /// Reads a header's value. Its shape picks the scheme, with no falling back to the other.
    pub fn parse(source: Source, header: &[u8], accept: Accept) -> Result<Self, Rejection> {
        let header = str::from_utf8(header.trim_ascii()).map_err(|_| Rejection::Malformed)?;
        if header.is_empty() {
            return Err(Rejection::Missing);
        }
        let parsed = if source.has_timestamps() && header.contains(',') {
            Self::timestamped(source, header)
        } else {
            Self::plain(source, header)
        };
        let signature = parsed.ok_or(Rejection::Malformed)?;
        match (accept, signature.timestamp) {
            (Accept::Plain, Some(_)) | (Accept::Timestamped, None) => Err(Rejection::SchemeRefused),
            _ => Ok(signature),
        }
    }

    fn plain(source: Source, header: &str) -> Option<Self> {
        let digests = vec![decode(header.strip_prefix(source.plain_prefix())?)?];
        Some(Self {
            source,
            timestamp: None,
            digests,
        })
    }

    fn timestamped(source: Source, header: &str) -> Option<Self> {
        let mut timestamp = None;
        let mut digests = Vec::new();
        for field in header.split(',') {
            match field.trim_ascii().split_once('=')? {
                ("t", _) if timestamp.is_some() => return None,
                ("t", seconds) => timestamp = Some(canonical_seconds(seconds)?),
                ("v1", _) if digests.len() == MAX_DIGESTS => return None,
                ("v1", digest) => digests.push(decode(digest)?),
                // A later scheme that the vendor sends beside v1.
                _ => {}
            }
        }
        (timestamp.is_some() && !digests.is_empty()).then_some(Self {
            source,
            timestamp,
            digests,
        })
    }

    /// The Unix time that the header claims, if its scheme has one.
    pub fn timestamp(&self) -> Option<i64> {
        self.timestamp
    }

    /// Checks the raw `body` against every key, in constant time. `now` is in Unix seconds.
    pub fn verify<'a>(
        &self,
        body: &'a [u8],
        keys: &[Key],
        now: i64,
    ) -> Result<Verified<'a>, Rejection> {
        let mut matched = Choice::from(0);
        for key in keys {
            let expected = key.digest(self.timestamp, body);
            for digest in &self.digests {
                matched |= expected.ct_eq(digest);
            }
        }
        if !bool::from(matched) {
            return Err(Rejection::Mismatch);
        }
        let age_seconds = self
            .timestamp
            .map_or(0, |signed| now.saturating_sub(signed));
        if age_seconds.unsigned_abs() > TOLERANCE_SECONDS {
            return Err(Rejection::Stale { age_seconds });
        }
        Ok(Verified {
            source: self.source,
            body,
        })
    }
}

fn decode(digest: &str) -> Option<[u8; 32]> {
    let mut bytes = [0; 32];
    hex::decode_to_slice(digest, &mut bytes).ok()?;
    Some(bytes)
}

/// The time is signed as text, so only one spelling of a number may pass.
fn canonical_seconds(text: &str) -> Option<i64> {
    text.parse()
        .ok()
        .filter(|seconds: &i64| seconds.to_string() == text)
}

/// A body whose signature was right. Only [`verify`] and [`Signature::verify`] make one.
///
/// ```compile_fail
/// use orbit_hooks_verify::{Source, Verified};
/// let forged = Verified { source: Source::Orbit, body: b"{}" };
/// ```
#[derive(Clone, Copy)]
pub struct Verified<'a> {
    source: Source,
    body: &'a [u8],
}

impl<'a> Verified<'a> {
    /// The vendor that signed it.
    pub fn source(&self) -> Source {
        self.source
    }

    /// The bytes that were signed.
    pub fn body(&self) -> &'a [u8] {
        self.body
    }
}

impl fmt::Debug for Verified<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Verified({} bytes from {})",
            self.body.len(),
            self.source
        )
    }
}

/// Returns the value of `source`'s signature header for `body`.
///
/// A `timestamp` in Unix seconds picks the timestamped scheme, where the source has one.
pub fn sign(source: Source, key: &Key, body: &[u8], timestamp: Option<i64>) -> String {
    let timestamp = if source.has_timestamps() {
        timestamp
    } else {
        None
    };
    let digest = hex::encode(key.digest(timestamp, body));
    match timestamp {
        Some(timestamp) => format!("t={timestamp},v1={digest}"),
        None => format!("{}{digest}", source.plain_prefix()),
    }
}
