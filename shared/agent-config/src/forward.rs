use serde::Deserialize;

use crate::{is_plain_name, problem::Findings, secure_url};

/// Sends chosen events to the user's URL: `[forward.<name>]`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Forward {
    /// Where they are posted.
    pub url: String,
    /// Names or aliases. A `*` at the end stands for any ending.
    pub events: Vec<String>,
    /// The name of the secret that signs them. The table's key by default.
    #[serde(default)]
    pub secret: String,
}

impl Forward {
    /// Whether one entry of `events` names this event.
    pub fn matches(pattern: &str, name: &str) -> bool {
        orbit_hooks_protocol::catalogue::matches(pattern, name)
    }

    pub(crate) fn finish(&mut self, name: &str, findings: &mut Findings<'_>) {
        if self.secret.is_empty() {
            self.secret = name.to_owned();
        }
        if !is_plain_name(name) || !is_plain_name(&self.secret) {
            findings.add(&[], "its key and its secret's name may hold only letters, digits, `_` and `-`");
        }
        if let Err(cause) = secure_url(&self.url) {
            findings.add(&["url"], cause);
        }
        if self.events.is_empty() || self.events.iter().any(|name| name.trim_end_matches('*').contains('*')) {
            findings.add(&["events"], "list event names, such as [\"booking.*\", \"call.completed\"]");
        }
    }
}
