//! What the suites in `tests/` share: the real handlers over backends that can fail on demand, the
//! real binary, and mocks on loopback.

#![allow(clippy::unwrap_used, missing_docs)]

pub mod caldav_mock;
pub mod cli;
pub mod conformance;
pub mod desk;
pub mod desk_page;
pub mod faults;
pub mod google_mock;
pub mod logs;
pub mod manual;
pub mod memory;
pub mod mock;
pub mod orbit_mock;
pub mod orbitali_mock;
pub mod phones;
pub mod platform_mocks;
pub mod platforms;
pub mod races;
pub mod seeds;
pub mod world;

use std::{
    path::PathBuf,
    time::{Duration, Instant},
};

use hmac::{Hmac, KeyInit, Mac};
use serde_json::Value;

/// A path inside the repository.
pub fn path(relative: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .unwrap()
        .join(relative)
}

/// For a server that cannot be told to choose its own.
pub fn free_port() -> u16 {
    std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port()
}

/// HMAC-SHA256 without the `verify` crate, so that a mistake there cannot cancel itself out.
pub fn hmac(key: impl AsRef<[u8]>, message: impl AsRef<[u8]>) -> Vec<u8> {
    let mac = Hmac::<sha2::Sha256>::new_from_slice(key.as_ref()).unwrap();
    mac.chain_update(message).finalize().into_bytes().to_vec()
}

/// The header that `source` would send with `body`, in its plain scheme.
pub fn signature(source: &str, secret: &str, body: impl AsRef<[u8]>) -> (&'static str, String) {
    if source == "retell" {
        return retell_signature(secret, body, jiff::Timestamp::now());
    }
    let digest = hex::encode(hmac(secret, body));
    match source {
        "vapi" => ("x-vapi-secret", secret.into()),
        "orbitali" => ("x-orbitali-signature", format!("sha256={digest}")),
        "orbit" => ("x-devotel-signature", digest),
        _ => ("x-webhook-signature", format!("sha256={digest}")),
    }
}

pub fn retell_signature(
    secret: &str,
    body: impl AsRef<[u8]>,
    at: jiff::Timestamp,
) -> (&'static str, String) {
    let millis = at.as_millisecond().to_string();
    let digest = hex::encode(hmac(secret, [body.as_ref(), millis.as_bytes()].concat()));
    ("x-retell-signature", format!("v={millis},d={digest}"))
}

/// Whether `actual` has all that `expected` has. Objects may have more fields, but a field that is
/// expected to be null must be there.
pub fn holds(actual: &Value, expected: &Value) -> bool {
    match (actual, expected) {
        (Value::Object(_), Value::Object(fields)) => fields
            .iter()
            .all(|(name, field)| actual.get(name).is_some_and(|actual| holds(actual, field))),
        (Value::Array(got), Value::Array(wanted)) => {
            got.len() == wanted.len()
                && got
                    .iter()
                    .zip(wanted)
                    .all(|(got, wanted)| holds(got, wanted))
        }
        _ => actual == expected,
    }
}

#[macro_export]
macro_rules! assert_holds {
    ($actual:expr, $($expected:tt)+) => {{
let actual = &$actual;
let expected = serde_json::json!($($expected)+);
        assert!($crate::holds(actual, &expected), "expected {expected}\n     got {actual}");
    }};
}

#[macro_export]
macro_rules! assert_contains {
    ($text:expr, $part:expr) => {{
        let text = $text.to_string();
        let part = $part.to_string();
        assert!(text.contains(&part), "{part:?} is not in:\n{text}");
    }};
}

/// Waits for another process. The limit only ends a test that would hang.
pub async fn eventually<T>(what: &str, mut probe: impl AsyncFnMut() -> Option<T>) -> T {
    let started = Instant::now();
    while started.elapsed() < Duration::from_secs(90) {
        if let Some(found) = probe().await {
            return found;
        }
        tokio::time::sleep(Duration::from_millis(200)).await;
    }
    panic!("never happened: {what}");
}

#[test]
fn a_missing_field_is_not_null() {
    use serde_json::json;
    assert!(holds(&json!({ "a": null, "b": 1 }), &json!({ "a": null })));
    assert!(!holds(&json!({ "b": 1 }), &json!({ "a": null })));
}
