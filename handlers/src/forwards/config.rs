use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;
use serde_json::Value;

use crate::config::{
    Agent, Config, ConfigTable, Findings, Keys, Problem, check_secret_calls, check_url_or_secret,
    did_you_mean, is_plain_name, secret_names, strings_in,
};

const EVERY_AGENT: &str = "*";
const MAX_WHEN_CHARS: usize = 1000;

/// Sends chosen events to the user's URL: `[forward.<name>]`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Forward {
    /// Where they are posted. It may use `secret()`.
    pub url: String,
    /// Names or aliases. A `*` at the end stands for any ending.
    pub events: Vec<String>,
    /// The keys of the businesses whose events it gets. `*` stands for all of them, and for events of none.
    pub agents: Option<Vec<String>>,
    /// An expression. An event is sent only if it is true.
    pub when: Option<String>,
    /// The name of the secret that signs them. The table's key by default, or empty for a forward that
    /// proves itself with secrets of its own.
    #[serde(default)]
    pub secret: String,
    /// Each value is a template.
    #[serde(default)]
    pub headers: BTreeMap<String, String>,
    /// Each string in it is a template. Without it, the event is sent whole.
    pub body: Option<Value>,
    /// Statuses that count as delivered, besides 2xx.
    #[serde(default)]
    pub delivered_statuses: Vec<u16>,
}

impl Forward {
    /// Whether one entry of `events` names this event.
    pub fn matches(pattern: &str, name: &str) -> bool {
        orbit_hooks_protocol::catalogue::matches(pattern, name)
    }

    /// The businesses that it is limited to. `None` where it says `*`, or has no `agents`.
    pub fn named_agents(&self) -> Option<&[String]> {
        self.agents
            .as_deref()
            .filter(|agents| agents.iter().all(|agent| agent != EVERY_AGENT))
    }

    /// Every template of this forward, with the key that holds it.
    pub fn templates(&self) -> Vec<(&'static str, &str)> {
        let url = self
            .url
            .contains("secret(")
            .then_some(("url", self.url.as_str()));
        let headers = self.headers.values().map(|text| ("headers", text.as_str()));
        url.into_iter()
            .chain(headers)
            .chain(
                self.body
                    .iter()
                    .flat_map(strings_in)
                    .map(|text| ("body", text)),
            )
            .collect()
    }

    /// The names in `secret('name')`.
    pub fn secret_names(&self) -> BTreeSet<&str> {
        secret_names(&self.templates())
    }

    fn finish(
        &mut self,
        name: &str,
        agents: &BTreeMap<String, Agent>,
        findings: &mut Findings<'_>,
    ) {
        if self.secret.is_empty() && self.secret_names().is_empty() {
            self.secret = name.to_owned();
        }
        if !is_plain_name(name) || !self.secret.is_empty() && !is_plain_name(&self.secret) {
            findings.add(
                &[],
                "its key and its secret's name may hold only letters, digits, `_` and `-`",
            );
        }
        check_url_or_secret(&self.url, findings);
        check_secret_calls(&self.templates(), findings);
        for status in &self.delivered_statuses {
            findings.within(&["delivered_statuses"], (*status).into(), 200..=599);
        }
        if self.events.is_empty()
            || self
                .events
                .iter()
                .any(|name| name.trim_end_matches('*').contains('*'))
        {
            findings.add(
                &["events"],
                "list event names, such as [\"booking.*\", \"call.completed\"]",
            );
        }
        if self
            .when
            .as_ref()
            .is_some_and(|when| when.chars().count() > MAX_WHEN_CHARS)
        {
            findings.add(
                &["when"],
                format!("may hold at most {MAX_WHEN_CHARS} characters"),
            );
        }
        self.check_agents(agents, findings);
    }

    fn check_agents(&self, known: &BTreeMap<String, Agent>, findings: &mut Findings<'_>) {
        let Some(listed) = &self.agents else { return };
        if listed.is_empty() || listed.len() > 1 && self.named_agents().is_none() {
            findings.add(
                &["agents"],
                "list the keys of businesses, or write [\"*\"] alone for all of them",
            );
        }
        for key in listed
            .iter()
            .filter(|key| *key != EVERY_AGENT && !known.contains_key(*key))
        {
            let hint = did_you_mean(key, known.keys().map(String::as_str));
            findings.add(&["agents"], format!("there is no [agents.{key}]{hint}"));
        }
    }
}

pub(super) const TABLE: ConfigTable = ConfigTable::Top(&["forward"], read);

#[derive(Deserialize)]
struct Settings {
    #[serde(default)]
    forward: BTreeMap<String, Forward>,
}

fn read(config: &mut Config, keys: Keys<'_>, findings: &mut Findings<'_>) -> Result<(), Problem> {
    let mut settings: Settings = keys.parse()?;
    for (name, forward) in &mut settings.forward {
        findings.below(&["forward", name], |findings| {
            forward.finish(name, &config.agents, findings)
        });
        if forward.named_agents().is_some() {
            config
                .events_by_business
                .extend(forward.events.iter().cloned());
        }
    }
    config.features.insert(settings);
    Ok(())
}

impl Config {
    /// The forwards, by key.
    pub fn forwards(&self) -> &BTreeMap<String, Forward> {
        &self.features.get::<Settings>().forward
    }

    /// Whether `forward` fails to say which of several businesses it is for. Such a config still parses,
    /// so that a stack which has it already keeps answering calls.
    pub fn lacks_agents(&self, forward: &Forward) -> bool {
        forward.agents.is_none() && self.agents.len() > 1
    }

    /// A problem for each forward that [lacks agents](Self::lacks_agents), with the line to add.
    pub fn forwards_without_agents(&self) -> Vec<Problem> {
        let keys: Vec<_> = self.agents.keys().map(String::as_str).collect();
        let problem = |name: &str| {
            let likely = keys
                .iter()
                .find(|key| name.contains(**key))
                .unwrap_or(&keys[0]);
            let message = format!(
                "config has several businesses ({}), so say whose events this forward gets. Under \
                 [forward.{name}], add the line `agents = [\"{likely}\"]`, or `agents = [\"*\"]` for all of them",
                keys.join(", ")
            );
            self.problem(&["forward", name], message)
        };
        let lacking = self
            .forwards()
            .iter()
            .filter(|(_, forward)| self.lacks_agents(forward));
        lacking.map(|(name, _)| problem(name)).collect()
    }
}
