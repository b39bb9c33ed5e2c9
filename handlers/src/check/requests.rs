//! The checks that HTTP tools, forwards and texts share, and those for forwards.

use http::HeaderName;
use minijinja::Environment;
use orbit_hooks_agent_config::{Config, Forward, did_you_mean};
use orbit_hooks_protocol::catalogue;
use serde_json::json;

use super::{
    report::Report,
    templates::{ANY, unknown_variable},
};
use crate::{
    forwards,
    request_template::{TEXT, secret_function},
};

pub(super) fn header_problems<'a>(names: impl Iterator<Item = &'a String>) -> impl Iterator<Item = String> {
    let reserved =
        |name: &str| ["host", "content-length", "transfer-encoding"].contains(&name.to_lowercase().as_str());
    let unusable = names.filter(move |name| reserved(name) || HeaderName::try_from(*name).is_err());
    unusable.map(|name| format!("`{name}` is not a header that config can set"))
}

/// `variables` are made up, with [`ANY`] for those that may hold any key.
pub(super) fn template_problems(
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

pub(super) fn check_forward(config: &Config, name: &str, forward: &Forward, report: &mut Report) {
    let problem = |key: &str, message: String| config.problem(&["forward", name, key], message);
    let names = || catalogue::ENTRIES.iter().flat_map(catalogue::Entry::names);
    for pattern in
        forward.events.iter().filter(|pattern| !names().any(|name| Forward::matches(pattern, name)))
    {
        let message =
            format!("`{pattern}` matches no event in the catalogue{}", did_you_mean(pattern, names()));
        report.warnings.push(problem("events", message));
    }
    report.errors.extend(header_problems(forward.headers.keys()).map(|message| problem("headers", message)));
    let event = json!({ "id": "", "type": "", "source": "", "created_at": "", "redacted": false, "truncated": false, "data": ANY });
    for (key, source) in forward.templates() {
        let variables = match key {
            "url" => minijinja::context! { secret => secret_function(Default::default()) },
            _ => forwards::variables(&event, Default::default()).0,
        };
        report.errors.extend(
            template_problems(&TEXT, source, &variables).into_iter().map(|message| problem(key, message)),
        );
    }
}
