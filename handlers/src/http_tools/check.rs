//! The checks for `[tools]`.

use jiff::Timestamp;
use orbit_hooks_app::hooks::{Guard, ToolSpec};
use serde_json::{Map, Value, json};

use super::{config::HttpTool, request::Scope, response::steps, schema};
use crate::{
    config::{Config, Report},
    feature::BUILT_IN,
    requests::{ANY, TEXT, URL, header_problems, refuse_tags, template_problems},
};

pub(super) fn check(config: &Config, rust_tools: &[ToolSpec], report: &mut Report) {
    for (name, tool) in config.http_tools() {
        let namesake = rust_tools.iter().find(|other| other.name == *name);
        check_tool(config, name, tool, namesake, report);
        if let Some(oauth2) = &tool.oauth2 {
            let path = |key| ["tools", name, "oauth2", key];
            refuse_tags(config, &path("token_url"), &oauth2.token_url, report);
            refuse_tags(
                config,
                &path("scope"),
                oauth2.scope.as_deref().unwrap_or_default(),
                report,
            );
        }
    }
}

/// `namesake` is the tool in Rust that has the same name.
fn check_tool(
    config: &Config,
    name: &str,
    tool: &HttpTool,
    namesake: Option<&ToolSpec>,
    report: &mut Report,
) {
    if let Some(other) = namesake {
        let problem = |message| config.problem(&["tools", name], message);
        if !other.tags.contains(&BUILT_IN) {
            return report.errors.push(problem(
                "one of your tools in Rust has this name; choose another",
            ));
        }
        report.warnings.push(problem(
            "hides the built-in tool of this name; rename it to use both",
        ));
    }
    let problem = |key: &str, message: &str| config.problem(&["tools", name, key], message);
    let mut error = |key: &str, message: &str| report.errors.push(problem(key, message));
    if let Err(cause) = schema::compile(&tool.parameters) {
        error(
            "parameters",
            &format!("is not a valid JSON Schema: {cause}"),
        );
    }
    let properties = tool.parameters["properties"]
        .as_object()
        .cloned()
        .unwrap_or_default();
    for required in tool.parameters["required"]
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(Value::as_str)
    {
        if !properties.contains_key(required) {
            error(
                "parameters",
                &format!("`{required}` is required but is not under `properties`"),
            );
        }
    }
    let paths = tool.returns.iter().map(|path| ("returns", path));
    for (key, path) in paths
        .chain(
            tool.require_match
                .keys()
                .map(|path| ("require_match", path)),
        )
        .chain(tool.success.keys().map(|path| ("success", path)))
    {
        if steps(path).is_none() {
            error(
                key,
                &format!("`{path}` is not a path such as `delivery.date` or `items[].name`"),
            );
        }
    }
    header_problems(tool.headers.keys()).for_each(|message| error("headers", &message));
    let users = config.agents.values().filter(|agent| {
        agent
            .tools
            .iter()
            .chain(&agent.context)
            .any(|used| used == name)
    });
    for agent in users {
        let arguments: Map<_, _> = properties
            .keys()
            .map(|name| (name.clone(), ANY.into()))
            .collect();
        let scope = Scope::new(
            agent,
            "call",
            None,
            Timestamp::now(),
            json!(arguments),
            Default::default(),
        );
        for (key, source) in tool.templates() {
            let environment = if key == "url" { &URL } else { &TEXT };
            template_problems(environment, source, &scope.variables.0)
                .iter()
                .for_each(|message| error(key, message));
        }
    }
    let is_form = |(name, value): (&String, &String)| {
        name.eq_ignore_ascii_case("content-type") && value.contains("form-urlencoded")
    };
    if tool.form.is_none() && tool.sends_body() && tool.headers.iter().any(is_form) {
        report.warnings.push(problem(
            "headers",
            "says that the body is a form, but JSON is sent. Use `form` in place of `body`",
        ));
    }
    for path in &tool.returns {
        let names = steps(path).unwrap_or_default();
        let is_allowed = tool.allow.iter().any(|entry| {
            names.contains(&entry.as_str())
                || path.replace("[]", "").starts_with(&entry.replace("[]", ""))
        });
        if !is_allowed && names.iter().any(|name| Guard::drops_field(name)) {
            let message = format!(
                "`{path}` is named like a credential, so it is removed. To keep it, list it under `allow`"
            );
            report.warnings.push(problem("returns", &message));
        }
    }
    if tool.timeout_ms > config.deadlines.tool_ms {
        let message = format!(
            "the tool deadline of {} ms comes first; raise deadlines.tool_ms",
            config.deadlines.tool_ms
        );
        report.warnings.push(problem("timeout_ms", &message));
    }
    if tool.writes() && !tool.require_match.is_empty() {
        let message = "is checked on the response, after the write has happened: your API must refuse a wrong \
                       value itself. If this request only reads, set read_only = true";
        report.warnings.push(problem("require_match", message));
    }
}
