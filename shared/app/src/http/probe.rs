//! What `orbit-hooks doctor` learns from a signed request, beyond its answer.

use http::HeaderName;
use serde::{Deserialize, Serialize};

/// On a request it asks for a [`Report`], and on the response it carries one, as JSON.
pub const HEADER: HeaderName = HeaderName::from_static("x-orbit-hooks-probe");

/// A probe that calls this tool is [a question about the config](crate::hooks::Reload::answer_probe).
pub const CONFIG_TOOL: &str = "(config)";

/// How the deployed code saw one request.
#[derive(Debug, Serialize, Deserialize)]
pub struct Report {
    /// The fingerprint of the config that is deployed. Empty where there is none.
    pub config: String,
    /// The time from the request to its answer, inside the function.
    pub latency_ms: f64,
    /// Why the answer was a lesser one, which its status does not show.
    pub fallback: Option<String>,
    /// The tools that are written in Rust. The first release does not report them.
    #[serde(default)]
    pub tools: Option<Vec<String>>,
    /// How long ago a ping kept this instance warm. `None` if none has.
    #[serde(default)]
    pub seconds_since_ping: Option<u64>,
}
