//! The checks that HTTP tools, forwards and texts share, and those for URLs.

use http::HeaderName;
use minijinja::Environment;
use serde_json::{Value, json};

use super::template::{TEXT, has_tags, secret_function, url_template_problem};
use crate::config::{Config, Report, did_you_mean};

pub(crate) fn header_problems<'a>(
    names: impl Iterator<Item = &'a String>,
) -> impl Iterator<Item = String> {
    let reserved = |name: &str| {
        ["host", "content-length", "transfer-encoding"].contains(&name.to_lowercase().as_str())
    };
    let unusable = names.filter(move |name| reserved(name) || HeaderName::try_from(*name).is_err());
    unusable.map(|name| format!("`{name}` is not a header that config can set"))
}

/// `variables` are made up, with [`ANY`] for those that may hold any key.
pub(crate) fn template_problems(
    environment: &Environment<'_>,
    source: &str,
    variables: &minijinja::Value,
) -> Vec<String> {
    let template = match environment.template_from_str(source) {
        Ok(template) => template,
        Err(cause) => return vec![cause.to_string()],
    };
    let known = json!(variables);
    let mut problems: Vec<_> = template
        .undeclared_variables(true)
        .iter()
        .filter_map(|path| unknown_variable(path, &known))
        .collect();
    // The made-up values are all text, so only a missing name says anything here.
    let failure = template
        .render(variables.clone())
        .err()
        .filter(|cause| cause.kind().to_string().starts_with("unknown"));
    problems.extend(failure.map(|cause| cause.to_string()));
    problems
}

/// For a URL that may be a secret, or hold one.
pub(crate) fn url_problems(url: &str) -> Vec<String> {
    if let Some(cause) = url_template_problem(url) {
        return vec![cause.into()];
    }
    template_problems(
        &TEXT,
        url,
        &minijinja::context! { secret => secret_function(Default::default()) },
    )
}

/// Stands, in a tree of known variables, for a value that may hold any key.
pub(crate) const ANY: &str = "(any)";

/// Says what is wrong with a dotted `path`, if it leads nowhere in `known`.
pub(crate) fn unknown_variable(path: &str, mut known: &Value) -> Option<String> {
    if ["range", "dict", "namespace", "loop"].contains(&path.split('.').next()?) {
        return None;
    }
    for key in path.split('.') {
        match known {
            _ if known == ANY => return None,
            Value::Object(fields) if fields.contains_key(key) => known = &fields[key],
            _ => {
                let choices: Vec<_> = known
                    .as_object()
                    .into_iter()
                    .flat_map(|fields| fields.keys())
                    .map(String::as_str)
                    .filter(|key| *key != "_locale")
                    .collect();
                let hint = match did_you_mean(key, choices.iter().copied()) {
                    hint if hint.is_empty() && !choices.is_empty() => {
                        format!(". Choose from: {}", choices.join(", "))
                    }
                    hint => hint,
                };
                return Some(format!("`{path}` is not a variable{hint}"));
            }
        }
    }
    None
}

/// Refuses a template tag in the value of the key at `path`, which would be sent as it is.
pub(crate) fn refuse_tags(config: &Config, path: &[&str], value: &str, report: &mut Report) {
    if has_tags(value) {
        report
            .errors
            .push(config.problem(path, "is not a template, so write its value out"));
    }
}
