//! Signs a body as each vendor would.

use crate::{
    Key, Source,
    scheme::Scheme,
    signature::{VAPI_DIGEST, VAPI_TIME, now},
};

/// Returns the value of `source`'s [header](Source::header) for `body`.
///
/// A `timestamp` in Unix seconds picks the timestamped scheme of Orbit and Edesy. Retell always signs a time, which is
/// now unless you give one. For Vapi this is the secret itself, and [`signed_headers`] gives its HMAC.
pub fn sign(source: Source, key: &Key, body: &[u8], timestamp: Option<i64>) -> String {
    let digest = |scheme| hex::encode(key.digest(scheme, body));
    match (source, timestamp) {
        (Source::Vapi, _) => key.text().into(),
        (Source::Retell, _) => {
            let millis = timestamp.unwrap_or_else(now).saturating_mul(1000);
            format!("v={millis},d={}", digest(Scheme::BodyThenMillis(millis)))
        }
        (_, Some(seconds)) if source.has_timestamps() => {
            format!(
                "t={seconds},v1={}",
                digest(Scheme::SecondsThenBody(seconds))
            )
        }
        _ => format!("{}{}", source.plain_prefix(), digest(Scheme::Body)),
    }
}

/// As [`sign`], with each header's name. With a `timestamp`, Vapi's are the two of its HMAC.
pub fn signed_headers(
    source: Source,
    key: &Key,
    body: &[u8],
    timestamp: Option<i64>,
) -> Vec<(&'static str, String)> {
    match (source, timestamp) {
        (Source::Vapi, Some(seconds)) => {
            let millis = seconds.saturating_mul(1000);
            let digest = hex::encode(key.digest(Scheme::MillisThenBody(millis), body));
            vec![(VAPI_DIGEST, digest), (VAPI_TIME, millis.to_string())]
        }
        _ => vec![(source.header(), sign(source, key, body, timestamp))],
    }
}
