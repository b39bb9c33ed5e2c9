use std::{fmt, time::UNIX_EPOCH};

use http::HeaderMap;
use sha2::{Digest, Sha256};
use subtle::{Choice, ConstantTimeEq};

use crate::{Accept, Key, Source, scheme::Scheme};

/// How far a signed timestamp may be from now, either way.
pub const TOLERANCE_SECONDS: u64 = 300;

/// Orbit sends two during a rotation. The cap bounds the work that a stranger can cause.
const MAX_DIGESTS: usize = 8;

/// The default headers of Vapi's HMAC credential.
pub(crate) const VAPI_DIGEST: &str = "x-signature";
pub(crate) const VAPI_TIME: &str = "x-timestamp";
/// As seconds this would be after the year 5000. No source of Vapi's own says which unit it sends.
const LEAST_MILLIS: i64 = 100_000_000_000;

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
    Signature::from_headers(source, headers, Accept::Any)?.verify(
        body,
        std::slice::from_ref(key),
        now(),
    )
}

pub(crate) fn now() -> i64 {
    UNIX_EPOCH
        .elapsed()
        .map_or(0, |elapsed| elapsed.as_secs().cast_signed())
}

/// A well-formed signature header that has not been checked against a key yet.
#[derive(Clone)]
pub struct Signature {
    source: Source,
    scheme: Scheme,
    digests: Vec<[u8; 32]>,
}

/// A shared secret's digest would let someone test guesses at it.
impl fmt::Debug for Signature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Signature({:?} from {})", self.scheme, self.source)
    }
}

impl Signature {
    /// Finds `source`'s header and reads it. Repeated headers count as one, joined with commas, which
    /// is how a Lambda Function URL hands them over.
    pub fn from_headers(
        source: Source,
        headers: &HeaderMap,
        accept: Accept,
    ) -> Result<Self, Rejection> {
        let joined = |name: &str| {
            let values: Vec<_> = headers
                .get_all(name)
                .iter()
                .map(|it| it.as_bytes())
                .collect();
            values.join(&b',')
        };
        if source == Source::Vapi && headers.contains_key(VAPI_DIGEST) {
            let parsed = Self::vapi_hmac(&joined(VAPI_DIGEST), &joined(VAPI_TIME));
            return parsed.ok_or(Rejection::Malformed)?.accepted(accept);
        }
        Self::parse(source, &joined(source.header()), accept)
    }

    /// Reads a header's value. Its shape picks the scheme, with no falling back to the other.
    pub fn parse(source: Source, header: &[u8], accept: Accept) -> Result<Self, Rejection> {
        let header = str::from_utf8(header.trim_ascii()).map_err(|_| Rejection::Malformed)?;
        if header.is_empty() {
            return Err(Rejection::Missing);
        }
        let parsed = match source {
            Source::Retell => Self::retell(header),
            Source::Vapi => Some(Self::of_one(
                source,
                Scheme::SharedSecret,
                Sha256::digest(header).into(),
            )),
            _ if source.has_timestamps() && header.contains(',') => {
                Self::timestamped(source, header)
            }
            _ => Self::plain(source, header),
        };
        parsed.ok_or(Rejection::Malformed)?.accepted(accept)
    }

    fn accepted(self, accept: Accept) -> Result<Self, Rejection> {
        match (accept, self.timestamp()) {
            (Accept::Plain, Some(_)) | (Accept::Timestamped, None) => Err(Rejection::SchemeRefused),
            _ => Ok(self),
        }
    }

    fn of_one(source: Source, scheme: Scheme, digest: [u8; 32]) -> Self {
        Self {
            source,
            scheme,
            digests: vec![digest],
        }
    }

    fn plain(source: Source, header: &str) -> Option<Self> {
        let digest = decode(header.strip_prefix(source.plain_prefix())?)?;
        Some(Self::of_one(source, Scheme::Body, digest))
    }

    fn retell(header: &str) -> Option<Self> {
        let (millis, digest) = header.strip_prefix("v=")?.split_once(",d=")?;
        let scheme = Scheme::BodyThenMillis(canonical_time(millis)?);
        Some(Self::of_one(Source::Retell, scheme, decode(digest)?))
    }

    fn vapi_hmac(digest: &[u8], time: &[u8]) -> Option<Self> {
        let scheme = match canonical_time(str::from_utf8(time).ok()?)? {
            millis @ LEAST_MILLIS.. => Scheme::MillisThenBody(millis),
            seconds => Scheme::SecondsThenBody(seconds),
        };
        Some(Self::of_one(
            Source::Vapi,
            scheme,
            decode(str::from_utf8(digest).ok()?)?,
        ))
    }

    fn timestamped(source: Source, header: &str) -> Option<Self> {
        let mut timestamp = None;
        let mut digests = Vec::new();
        for field in header.split(',') {
            match field.trim_ascii().split_once('=')? {
                ("t", _) if timestamp.is_some() => return None,
                ("t", seconds) => timestamp = Some(canonical_time(seconds)?),
                ("v1", _) if digests.len() == MAX_DIGESTS => return None,
                ("v1", digest) => digests.push(decode(digest)?),
                // A later scheme that the vendor sends beside v1.
                _ => {}
            }
        }
        let scheme = Scheme::SecondsThenBody(timestamp?);
        (!digests.is_empty()).then_some(Self {
            source,
            scheme,
            digests,
        })
    }

    /// The Unix time that the header claims, if its scheme has one.
    pub fn timestamp(&self) -> Option<i64> {
        self.scheme.seconds()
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
            let expected = key.digest(self.scheme, body);
            for digest in &self.digests {
                matched |= expected.ct_eq(digest);
            }
        }
        if !bool::from(matched) {
            return Err(Rejection::Mismatch);
        }
        let age_seconds = self
            .timestamp()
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
fn canonical_time(text: &str) -> Option<i64> {
    text.parse()
        .ok()
        .filter(|time: &i64| time.to_string() == text)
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
