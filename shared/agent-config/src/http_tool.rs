use std::collections::{BTreeMap, BTreeSet};

use orbit_hooks_protocol::orbitali::OWN_TOOLS;
use serde::Deserialize;
use serde_json::{Value, json};
use url::{Host, Url};

use crate::problem::Findings;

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
        let known = KNOWN.into_iter().find(|method| method.eq_ignore_ascii_case(name.trim()));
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
        self.body.is_some() || matches!(self.method.as_str(), "POST" | "PUT" | "PATCH")
    }

    /// The URL's text up to its first template tag. It holds the whole scheme and host.
    pub fn fixed_prefix(&self) -> &str {
        self.url.split('{').next().unwrap_or_default()
    }

    /// Every template of this tool, with the key that holds it.
    pub fn templates(&self) -> Vec<(&'static str, &str)> {
        let mut templates = vec![("url", self.url.as_str())];
        templates.extend(self.headers.values().map(|text| ("headers", text.as_str())));
        templates.extend(self.require_match.values().map(|text| ("require_match", text.as_str())));
        let mut pending: Vec<&Value> = self.body.iter().collect();
        while let Some(value) = pending.pop() {
            match value {
                Value::String(text) => templates.push(("body", text)),
                Value::Array(values) => pending.extend(values),
                Value::Object(fields) => pending.extend(fields.values()),
                _ => {}
            }
        }
        templates
    }

    /// The names in `secret('name')`. They are fetched before any template is rendered.
    pub fn secret_names(&self) -> BTreeSet<&str> {
        self.secret_calls().flatten().collect()
    }

    /// `None` for a call whose argument is not a plain name in quotes.
    fn secret_calls(&self) -> impl Iterator<Item = Option<&str>> {
        let calls = self.templates().into_iter().flat_map(|(_, text)| text.split("secret(").skip(1));
        calls.map(|call| {
            let quoted = call.split_once(')')?.0.trim();
            let name = quoted.strip_prefix(['\'', '"'])?.strip_suffix(['\'', '"'])?;
            is_plain_name(name).then_some(name)
        })
    }

    pub(crate) fn check(&self, name: &str, findings: &mut Findings<'_>) {
        if !is_plain_name(name) {
            findings.add(&[], "a tool's name may hold only letters, digits, `_` and `-`, up to 64");
        }
        if OWN_TOOLS.contains(&name) {
            findings.add(&[], "Orbitali has a tool of its own by this name; choose another");
        }
        if !(1..=1000).contains(&self.description.trim().chars().count()) {
            findings.add(&["description"], "must hold 1 to 1,000 characters");
        }
        let fixed = self.fixed_prefix();
        let host_ends = fixed.split_once("://").is_none_or(|(_, rest)| rest.contains(['/', '?']));
        if fixed != self.url && (fixed.is_empty() || !host_ends) {
            findings.add(&["url"], "write the scheme and host out, with a `/` before the first `{{`");
        } else if let Err(cause) = secure_url(fixed) {
            findings.add(&["url"], cause);
        }
        if self.secret_calls().any(|name| name.is_none()) {
            findings.add(&[], "secret() takes a name in quotes, such as secret('shop')");
        }
        if self.returns.is_empty() && !self.writes() && self.method.as_str() != "HEAD" {
            findings.add(&["returns"], "list the response's fields that the model may see");
        }
        if self.parameters["type"] != "object" {
            findings.add(&["parameters"], "must be a JSON Schema with type = \"object\"");
        }
        findings.within(&["timeout_ms"], self.timeout_ms, 1..=25_000);
    }
}

/// Safe in a table key, a secret's id, an environment variable and a log line.
pub fn is_plain_name(name: &str) -> bool {
    let plain = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'-';
    (1..=64).contains(&name.len()) && name.bytes().all(plain)
}

/// Parses a URL that secrets or personal data may be sent to.
pub fn secure_url(text: &str) -> Result<Url, String> {
    let url = Url::parse(text).map_err(|error| format!("is not a URL: {error}"))?;
    let loopback = match url.host() {
        Some(Host::Domain(domain)) => domain == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    };
    if !(url.scheme() == "https" || url.scheme() == "http" && loopback) {
        return Err("must begin with https:// (http:// is for localhost only)".into());
    }
    if !url.username().is_empty() || url.password().is_some() {
        return Err("must hold no user name or password; use a header with secret('name')".into());
    }
    Ok(url)
}
