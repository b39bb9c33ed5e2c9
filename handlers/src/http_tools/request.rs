//! Builds a request from a tool's templates. Each value stays inside the part it was written in.

use std::{collections::HashMap, sync::LazyLock};

use http::{HeaderName, HeaderValue, header};
use jiff::Timestamp;
use minijinja::{Environment, context, value::Serde};
use orbit_hooks_agent_config::{Agent, HttpTool, Phone, environment, print_value, secure_url};
use orbit_hooks_app::{ErrorCode, ExposeSecret, SecretString, ToolError};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;
use url::Url;

use super::withheld::needs_number;
use crate::agents::Now;

pub(crate) type ToolSecrets = HashMap<String, SecretString>;

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');

pub(crate) static TEXT: LazyLock<Environment<'static>> = LazyLock::new(environment);

pub(crate) static URL: LazyLock<Environment<'static>> = LazyLock::new(|| {
    let mut environment = environment();
    environment.set_formatter(|output, _, value| {
        Ok(write!(output, "{}", utf8_percent_encode(&print_value(value), RESERVED))?)
    });
    // Every value is encoded already, and people add this filter from habit.
    environment.add_filter("urlencode", |value: minijinja::Value| value);
    environment
});

/// What a tool's templates can see.
pub(crate) struct Scope {
    pub(crate) variables: minijinja::Value,
    arguments: Value,
    withheld: bool,
}

fn broken(what: &str) -> ToolError {
    ToolError::failed(
        ErrorCode::Internal,
        format_args!("the tool's {what} could not be built from its template"),
    )
}

impl Scope {
    pub(crate) fn new(
        agent: &Agent,
        call_id: &str,
        phone: Option<&Phone>,
        now: Timestamp,
        arguments: Value,
        secrets: ToolSecrets,
    ) -> Self {
        let secret = move |name: &str| secrets.get(name).map(|secret| secret.expose_secret().to_owned());
        let variables = context! {
            args => Serde(&arguments),
            agent => context! { name => agent.name.as_str() },
            call => context! { id => call_id },
            caller => context! { number => phone.map_or(minijinja::Value::UNDEFINED, |phone| phone.as_str().into()) },
            now => Serde(Now::new(agent, now)),
            vars => Serde(&agent.vars),
            secret => minijinja::Value::from_function(secret),
        };
        Self { variables, arguments, withheld: phone.is_none() }
    }

    pub(crate) fn text(&self, template: &str) -> Result<String, ToolError> {
        TEXT.render_str(template, self.variables.clone()).map_err(|_| broken("text"))
    }

    pub(crate) fn request(
        &self,
        tool: &HttpTool,
        idempotency_key: Option<&str>,
    ) -> Result<reqwest::Request, ToolError> {
        // `?phone=` with nothing after it could match every customer. A write's body may do without.
        let selects = |key| key == "url" || !tool.writes();
        if self.withheld
            && tool.templates().iter().any(|&(key, text)| selects(key) && needs_number(text, &self.variables))
        {
            return Err(ToolError::new(
                ErrorCode::NotFound,
                "This needs the caller's number, which is not known on this call.",
            ));
        }
        let method = tool.method.as_str().parse().map_err(|_| broken("method"))?;
        let mut request = reqwest::Request::new(method, self.url(tool)?);
        let json = HeaderValue::from_static("application/json");
        request.headers_mut().insert(header::ACCEPT, json.clone());
        if tool.sends_body() {
            let body = match &tool.body {
                Some(template) => self.json(template)?.unwrap_or_default(),
                None => self.arguments.clone(),
            };
            request.headers_mut().insert(header::CONTENT_TYPE, json);
            *request.body_mut() = Some(body.to_string().into());
        }
        let mut add = |name: &str, text: &str| {
            let value = HeaderValue::from_bytes(text.replace(char::is_control, " ").trim().as_bytes());
            let (Ok(name), Ok(mut value)) = (HeaderName::try_from(name), value) else {
                return Err(broken("header"));
            };
            value.set_sensitive(true);
            request.headers_mut().insert(name, value);
            Ok(())
        };
        for (name, template) in &tool.headers {
            add(name, &self.text(template)?)?;
        }
        idempotency_key.map_or(Ok(()), |key| add("idempotency-key", key))?;
        Ok(request)
    }

    fn url(&self, tool: &HttpTool) -> Result<Url, ToolError> {
        let text = URL.render_str(&tool.url, self.variables.clone()).map_err(|_| broken("URL"))?;
        // An empty or dotted segment would reach the resource above the one that was meant.
        let gaps = |url: &str| {
            let path = url
                .split_once("://")
                .map_or("", |(_, rest)| rest)
                .split(['?', '#'])
                .next()
                .unwrap_or_default();
            path.split('/').filter(|segment| matches!(*segment, "" | "." | "..")).count()
        };
        if gaps(&text) > gaps(&tool.url) {
            return Err(ToolError::invalid(
                "An argument is empty or is only dots. Ask the caller for it again.",
            ));
        }
        let (url, fixed) = (secure_url(&text), secure_url(tool.fixed_prefix()));
        url.ok()
            .filter(|url| fixed.is_ok_and(|fixed| fixed.origin() == url.origin()))
            .ok_or_else(|| broken("URL"))
    }

    /// A string that is one `{{ expression }}` keeps the value's type, and is left out if it has none.
    fn json(&self, template: &Value) -> Result<Option<Value>, ToolError> {
        Ok(Some(match template {
            Value::String(text) => match text.strip_prefix("{{").and_then(|rest| rest.strip_suffix("}}")) {
                Some(expression) if !expression.contains("{{") => {
                    let value = TEXT
                        .compile_expression(expression)
                        .and_then(|code| code.eval(self.variables.clone()));
                    match value.map_err(|_| broken("body"))? {
                        value if value.is_undefined() => return Ok(None),
                        value => serde_json::to_value(value).map_err(|_| broken("body"))?,
                    }
                }
                _ => self.text(text)?.into(),
            },
            Value::Array(items) => {
                items.iter().filter_map(|item| self.json(item).transpose()).collect::<Result<_, _>>()?
            }
            Value::Object(fields) => {
                let field = |(name, field): (&String, _)| {
                    Some(self.json(field).transpose()?.map(|value| (name.clone(), value)))
                };
                Value::Object(fields.iter().filter_map(field).collect::<Result<_, _>>()?)
            }
            other => other.clone(),
        }))
    }
}
