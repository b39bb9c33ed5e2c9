//! The rules that config's names, URLs and uses of `secret()` all follow.

use std::collections::BTreeSet;

use serde_json::Value;
use url::{Host, Url};

use super::problem::Findings;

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

/// Every string in `value`, at any depth.
pub(crate) fn strings_in(value: &Value) -> Vec<&str> {
    match value {
        Value::String(text) => vec![text],
        Value::Array(values) => values.iter().flat_map(strings_in).collect(),
        Value::Object(fields) => fields.values().flat_map(strings_in).collect(),
        _ => Vec::new(),
    }
}

/// `None` for a call whose argument is not a plain name in quotes.
fn secret_calls<'a>(templates: &[(&str, &'a str)]) -> Vec<Option<&'a str>> {
    let name = |call: &'a str| {
        let quoted = call.split_once(')')?.0.trim();
        Some(
            quoted
                .strip_prefix(['\'', '"'])?
                .strip_suffix(['\'', '"'])?,
        )
        .filter(|name| is_plain_name(name))
    };
    templates
        .iter()
        .flat_map(|(_, text)| text.split("secret(").skip(1))
        .map(name)
        .collect()
}

pub(crate) fn secret_names<'a>(templates: &[(&str, &'a str)]) -> BTreeSet<&'a str> {
    secret_calls(templates).into_iter().flatten().collect()
}

pub(crate) fn check_secret_calls(templates: &[(&str, &str)], findings: &mut Findings<'_>) {
    if secret_calls(templates).contains(&None) {
        findings.add(
            &[],
            "secret() takes a name in quotes, such as secret('shop')",
        );
    }
}

/// For a `url` that may be a secret, or hold one. What a secret gives is checked when it is used.
pub(crate) fn check_url_or_secret(url: &str, findings: &mut Findings<'_>) {
    let fixed = if url.contains("secret(") {
        url.split("{{").next().unwrap_or_default()
    } else {
        url
    };
    if let Err(cause) = secure_url(fixed)
        && (fixed == url || !fixed.is_empty())
    {
        findings.add(&["url"], cause);
    }
}
