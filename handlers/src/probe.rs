//! What `orbit-hooks doctor` learns from a signed request, beyond its answer.

use http::{HeaderName, HeaderValue};
use orbit_hooks_agent_config::Config;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::log::{RequestLine, millis_since};

/// On a request it asks for a [`Report`], and on the response it carries one, as JSON.
pub const HEADER: HeaderName = HeaderName::from_static("x-orbit-hooks-probe");

#[derive(Serialize, Deserialize)]
pub struct Report {
    /// The [`fingerprint`] of the config that is deployed.
    pub config: String,
    pub latency_ms: f64,
    /// Why the answer was a lesser one, which its status does not show.
    pub fallback: Option<String>,
}

impl Report {
    pub(crate) fn header(config: &Config, line: &RequestLine) -> Option<HeaderValue> {
        let latency_ms = millis_since(line.started);
        let report = Self { config: fingerprint(config), latency_ms, fallback: line.reason.clone() };
        serde_json::to_string(&report).ok()?.try_into().ok()
    }
}

pub fn fingerprint(config: &Config) -> String {
    let parts = config.files().iter().flat_map(|(name, text)| [name, "\0", text, "\0"]);
    hex::encode(&parts.fold(Sha256::new(), Sha256::chain_update).finalize()[..8])
}
