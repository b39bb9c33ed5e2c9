use http::HeaderName;
use jiff::Timestamp;
use orbit_hooks_agent_config::{Config, HttpTool};
use orbit_hooks_app::ToolSpec;
use serde_json::{Map, Value, json};

use super::{
    report::Report,
    templates::{ANY, unknown_variable},
};
use crate::{
    agents::LATER_BUILT_IN,
    http_tools::{
        request::{Scope, TEXT, URL},
        response::steps,
        schema,
    },
};

/// `namesake` is the tool in Rust that has the same name.
pub(super) fn check(
    config: &Config,
    name: &str,
    tool: &HttpTool,
    namesake: Option<&ToolSpec>,
    report: &mut Report,
) {
    if let Some(other) = namesake {
        let problem = |message| config.problem(&["tools", name], message);
        if !other.tags.contains(&LATER_BUILT_IN) {
            return report.errors.push(problem("a built-in tool has this name; choose another"));
        }
        report.warnings.push(problem("hides the built-in tool of this name; rename it to use both"));
    }
    let problem = |key: &str, message: &str| config.problem(&["tools", name, key], message);
    let mut error = |key: &str, message: &str| report.errors.push(problem(key, message));
    if let Err(cause) = schema::compile(&tool.parameters) {
        error("parameters", &format!("is not a valid JSON Schema: {cause}"));
    }
    let properties = tool.parameters["properties"].as_object().cloned().unwrap_or_default();
    for required in tool.parameters["required"].as_array().into_iter().flatten().filter_map(Value::as_str) {
        if !properties.contains_key(required) {
            error("parameters", &format!("`{required}` is required but is not under `properties`"));
        }
    }
    let paths = tool.returns.iter().map(|path| ("returns", path));
    for (key, path) in paths.chain(tool.require_match.keys().map(|path| ("require_match", path))) {
        if steps(path).is_none() {
            error(key, &format!("`{path}` is not a path such as `delivery.date` or `items[].name`"));
        }
    }
    for header in tool.headers.keys() {
        let reserved =
            ["host", "content-length", "transfer-encoding"].contains(&header.to_lowercase().as_str());
        if reserved || HeaderName::try_from(header).is_err() {
            error("headers", &format!("`{header}` is not a header that a tool can set"));
        }
    }

    let users = config
        .agents
        .values()
        .filter(|agent| agent.tools.iter().chain(&agent.context).any(|used| used == name));
    for agent in users {
        let arguments: Map<_, _> = properties.keys().map(|name| (name.clone(), ANY.into())).collect();
        let scope = Scope::new(agent, "call", None, Timestamp::now(), json!(arguments), Default::default());
        let known = json!(scope.variables);
        for (key, source) in tool.templates() {
            let environment = if key == "url" { &URL } else { &TEXT };
            let template = match environment.template_from_str(source) {
                Ok(template) => template,
                Err(cause) => {
                    error(key, &cause.to_string());
                    continue;
                }
            };
            for path in template.undeclared_variables(true) {
                unknown_variable(&path, &known).inspect(|message| error(key, message));
            }
            // The made-up arguments are all text, so only a missing name says anything here.
            if let Err(cause) = template.render(scope.variables.clone())
                && cause.kind().to_string().starts_with("unknown")
            {
                error(key, &cause.to_string());
            }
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
