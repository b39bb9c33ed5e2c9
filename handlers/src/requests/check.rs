//! The checks that HTTP tools, forwards and texts share, and those for URLs.

use http::HeaderName;
use minijinja::Environment;
use serde_json::json;

use super::template::{TEXT, has_tags, secret_function, url_template_problem};
use crate::{
    config::{Config, Report},
    prompts::unknown_variable,
};

pub(crate) fn header_problems<'a>(
    names: impl Iterator<Item = &'a String>,
) -> impl Iterator<Item = String> {
    let reserved = |name: &str| {
        ["host", "content-length", "transfer-encoding"].contains(&name.to_lowercase().as_str())
    };
    let unusable = names.filter(move |name| reserved(name) || HeaderName::try_from(*name).is_err());
    unusable.map(|name| format!("`{name}` is not a header that config can set"))
}

/// `variables` are made up, with [`ANY`](crate::prompts::ANY) for those that may hold any key.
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

/// Refuses a template tag wherever one would be sent as it is.
pub(crate) fn check_unrendered_tags(config: &Config, report: &mut Report) {
    let mut plain_texts = Vec::new();
    for (key, calendar) in &config.calendars {
        let problems = url_problems(&calendar.url).into_iter();
        report
            .errors
            .extend(problems.map(|message| config.problem(&["calendars", key, "url"], message)));
        plain_texts.push((vec!["calendars", key, "id"], &calendar.id));
        plain_texts.push((vec!["calendars", key, "username"], &calendar.username));
    }
    for (name, tool) in &config.tools {
        let Some(oauth2) = &tool.oauth2 else { continue };
        plain_texts.push((
            vec!["tools", name, "oauth2", "token_url"],
            &oauth2.token_url,
        ));
        plain_texts.extend(
            oauth2
                .scope
                .iter()
                .map(|scope| (vec!["tools", name, "oauth2", "scope"], scope)),
        );
    }
    for (path, _) in plain_texts.iter().filter(|(_, text)| has_tags(text)) {
        report
            .errors
            .push(config.problem(path, "is not a template, so write its value out"));
    }
}
