use std::collections::{BTreeMap, BTreeSet};

use orbit_hooks_protocol::orbitali::OWN_TOOLS;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::config::{
    Config, ConfigTable, Findings, Keys, Problem, check_secret_calls, is_plain_name, secret_names,
    secure_url, strings_in,
};

/// A tool that calls the user's own API: `[tools.<name>]`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HttpTool {
    /// What the model reads to decide when to call it.
    pub description: String,
    /// `GET` by default.
    #[serde(default)]
    pub method: Method,
    /// A template.
    pub url: String,
    /// Each value is a template.
    #[serde(default)]
    pub headers: BTreeMap<String, String>,
    /// Each string in it is a template. Without it, POST, PUT and PATCH send the arguments.
    pub body: Option<Value>,
    /// The JSON Schema of its arguments.
    #[serde(default = "no_parameters")]
    pub parameters: Value,
    /// Paths in the response, each with a template for the value that it must have.
    #[serde(default)]
    pub require_match: BTreeMap<String, String>,
    /// The paths in the response that the model may see.
    #[serde(default)]
    pub returns: Vec<String>,
    /// Fields that the guard passes although they look like credentials or card numbers.
    #[serde(default)]
    pub allow: Vec<String>,
    /// How long the API has to answer.
    #[serde(default = "default_timeout")]
    pub timeout_ms: u32,
    /// For a POST that only looks something up.
    #[serde(default)]
    read_only: bool,
    /// Pairs for the URL's query. Each value is a template, and a pair that renders as nothing is left out.
    #[serde(default)]
    pub query: Map<String, Value>,
    /// As `query`, for a URL-encoded body.
    pub form: Option<Map<String, Value>>,
    /// How to get a token for the `Authorization` header.
    pub oauth2: Option<Oauth2>,
    /// Paths in a 2xx response, each with the value that it has when the request worked.
    #[serde(default)]
    pub success: Map<String, Value>,
    /// What the model hears for each status that means no.
    #[serde(default)]
    pub errors: BTreeMap<String, String>,
    /// The most entries that the model hears of each list.
    pub max_items: Option<u32>,
    /// For paths in `require_match`, how many of the first characters are compared.
    #[serde(default)]
    pub match_first: BTreeMap<String, u32>,
}

/// OAuth 2's client credentials.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Oauth2 {
    /// Where tokens come from.
    pub token_url: String,
    /// A template.
    pub client_id: String,
    /// A template.
    pub client_secret: String,
    /// Left out if there is none.
    pub scope: Option<String>,
    /// Sends the id and the secret as HTTP Basic credentials, and not in the body.
    #[serde(default)]
    pub basic_auth: bool,
    /// More pairs for the token request, written as a tool's `form` is. One can replace `grant_type`.
    #[serde(default)]
    pub params: Map<String, Value>,
}

fn no_parameters() -> Value {
    json!({ "type": "object", "properties": {} })
}

fn default_timeout() -> u32 {
    1500
}

/// An HTTP method.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Method(String);

impl Method {
    /// In upper case.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl Default for Method {
    fn default() -> Self {
        Self("GET".into())
    }
}

impl TryFrom<String> for Method {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        const KNOWN: [&str; 7] = ["GET", "HEAD", "OPTIONS", "POST", "PUT", "PATCH", "DELETE"];
        let known = KNOWN
            .into_iter()
            .find(|method| method.eq_ignore_ascii_case(name.trim()));
        known
            .map(|method| Self(method.into()))
            .ok_or_else(|| format!("`{name}` is not one of {}", KNOWN.join(", ")))
    }
}

impl HttpTool {
    /// Whether a request may change something.
    pub fn writes(&self) -> bool {
        !self.read_only && !matches!(self.method.as_str(), "GET" | "HEAD" | "OPTIONS")
    }

    /// Whether a request has a body.
    pub fn sends_body(&self) -> bool {
        self.body.is_some()
            || self.form.is_some()
            || matches!(self.method.as_str(), "POST" | "PUT" | "PATCH")
    }

    /// The URL's text up to its first template tag. It holds the whole scheme and host.
    pub fn fixed_prefix(&self) -> &str {
        self.url.split('{').next().unwrap_or_default()
    }

    /// Every template of this tool, with the key that holds it.
    pub fn templates<'a>(&'a self) -> Vec<(&'static str, &'a str)> {
        let mut templates = vec![("url", self.url.as_str())];
        templates.extend(self.headers.values().map(|text| ("headers", text.as_str())));
        templates.extend(
            self.require_match
                .values()
                .map(|text| ("require_match", text.as_str())),
        );
        let all = |key, values: Vec<&'a Value>| {
            values
                .into_iter()
                .flat_map(strings_in)
                .map(move |text| (key, text))
        };
        templates.extend(all("query", self.query.values().collect()));
        templates.extend(all(
            "form",
            self.form.iter().flat_map(Map::values).collect(),
        ));
        templates.extend(all("body", self.body.iter().collect()));
        templates.extend(self.oauth2.iter().flat_map(|it| {
            [
                ("oauth2", it.client_id.as_str()),
                ("oauth2", &it.client_secret),
            ]
        }));
        templates.extend(all(
            "oauth2",
            self.oauth2
                .iter()
                .flat_map(|it| it.params.values())
                .collect(),
        ));
        templates
    }

    /// The names in `secret('name')`. They are fetched before any template is rendered.
    pub fn secret_names(&self) -> BTreeSet<&str> {
        secret_names(&self.templates())
    }

    fn check(&self, name: &str, findings: &mut Findings<'_>) {
        if !is_plain_name(name) {
            findings.add(
                &[],
                "a tool's name may hold only letters, digits, `_` and `-`, up to 64",
            );
        }
        if OWN_TOOLS.contains(&name) {
            findings.add(
                &[],
                "Orbitali has a tool of its own by this name; choose another",
            );
        }
        if !(1..=1000).contains(&self.description.trim().chars().count()) {
            findings.add(&["description"], "must hold 1 to 1,000 characters");
        }
        let fixed = self.fixed_prefix();
        let host_ends = fixed
            .split_once("://")
            .is_none_or(|(_, rest)| rest.contains(['/', '?']));
        if fixed != self.url && (fixed.is_empty() || !host_ends) {
            findings.add(
                &["url"],
                "write the scheme and host out, with a `/` before the first `{{`",
            );
        } else if let Err(cause) = secure_url(fixed) {
            findings.add(&["url"], cause);
        }
        check_secret_calls(&self.templates(), findings);
        if self.form.is_some() && self.body.is_some() {
            findings.add(&["form"], "a request has a form or a body, not both");
        }
        if let Some(Err(cause)) = self
            .oauth2
            .as_ref()
            .map(|oauth2| secure_url(&oauth2.token_url))
        {
            findings.add(&["oauth2", "token_url"], cause);
        }
        for (name, value) in self.oauth2.iter().flat_map(|oauth2| &oauth2.params) {
            if matches!(name.as_str(), "client_id" | "client_secret") {
                findings.add(
                    &["oauth2", "params"],
                    format!("set `{name}` beside token_url, not under params"),
                );
            } else if value.is_object() {
                findings.add(
                    &["oauth2", "params"],
                    format!("`{name}` must be text, a number or a list"),
                );
            }
        }
        for status in self
            .errors
            .keys()
            .filter(|status| !matches!(status.parse(), Ok(200..=599_u16)))
        {
            findings.add(
                &["errors"],
                format!("`{status}` is not an HTTP status, such as \"409\""),
            );
        }
        for (path, length) in &self.match_first {
            findings.within(&["match_first"], *length, 1..=100);
            if !self.require_match.contains_key(path) {
                findings.add(
                    &["match_first"],
                    format!("`{path}` is not under require_match"),
                );
            }
        }
        findings.within(&["max_items"], self.max_items.unwrap_or(1), 1..=1000);
        if self.returns.is_empty() && !self.writes() && self.method.as_str() != "HEAD" {
            findings.add(
                &["returns"],
                "list the response's fields that the model may see",
            );
        }
        if self.parameters["type"] != "object" {
            findings.add(
                &["parameters"],
                "must be a JSON Schema with type = \"object\"",
            );
        }
        findings.within(&["timeout_ms"], self.timeout_ms, 1..=25_000);
    }
}

pub(super) const TABLE: ConfigTable = ConfigTable::Top(&["tools"], read);

#[derive(Deserialize)]
struct Settings {
    #[serde(default)]
    tools: BTreeMap<String, HttpTool>,
}

fn read(config: &mut Config, keys: Keys<'_>, findings: &mut Findings<'_>) -> Result<(), Problem> {
    let settings: Settings = keys.parse()?;
    for (name, tool) in &settings.tools {
        findings.below(&["tools", name], |findings| tool.check(name, findings));
        config.tool_names.insert(name.clone());
    }
    config.features.insert(settings);
    Ok(())
}

impl Config {
    /// The HTTP tools, by name.
    pub fn http_tools(&self) -> &BTreeMap<String, HttpTool> {
        &self.features.get::<Settings>().tools
    }
}
