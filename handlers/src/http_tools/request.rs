//! Builds an HTTP tool's request.

use jiff::Timestamp;
use minijinja::{context, value::Serde};
use orbit_hooks_app::{Error, ErrorCode, ToolError};
use serde_json::Value;
use url::Url;

use super::{config::HttpTool, withheld::needs_number};
use crate::config::Locale;
use crate::{
    config::{Agent, Phone, secure_url},
    requests::{
        LoadedSecrets, URL, Variables, broken, secret_function, set_body, set_form, set_header,
    },
    speech::Now,
};

pub(super) fn internal(cause: Error) -> ToolError {
    ToolError::failed(ErrorCode::Internal, cause)
}

/// What a tool's templates can see.
pub(crate) struct Scope {
    pub(crate) variables: Variables,
    arguments: Value,
    withheld: bool,
}

impl Scope {
    pub(crate) fn new(
        agent: &Agent,
        call_id: &str,
        phone: Option<&Phone>,
        now: Timestamp,
        arguments: Value,
        secrets: LoadedSecrets,
    ) -> Self {
        let variables = context! {
            args => Serde(&arguments),
            agent => context! { name => agent.name.as_str() },
            call => context! { id => call_id },
            _locale => Locale::variable(agent),
            caller => context! { number => phone.map_or(minijinja::Value::UNDEFINED, |phone| phone.as_str().into()) },
            now => Serde(Now::new(agent, now)),
            vars => Serde(&agent.vars),
            secret => secret_function(secrets),
        };
        Self {
            variables: Variables(variables),
            arguments,
            withheld: phone.is_none(),
        }
    }

    pub(crate) fn text(&self, template: &str) -> Result<String, ToolError> {
        self.variables.text(template).map_err(internal)
    }

    pub(crate) fn request(
        &self,
        tool: &HttpTool,
        idempotency_key: Option<&str>,
    ) -> Result<reqwest::Request, ToolError> {
        // `?phone=` with nothing after it could match every customer. A write's body may do without.
        let selects = |key| matches!(key, "url" | "query") || !tool.writes();
        if self.withheld
            && tool
                .templates()
                .iter()
                .any(|&(key, text)| selects(key) && needs_number(text, &self.variables.0))
        {
            return Err(ToolError::new(
                ErrorCode::NotFound,
                "This needs the caller's number, which is not known on this call.",
            ));
        }
        self.request_to(self.url(tool)?, tool, idempotency_key)
            .map_err(internal)
    }

    fn request_to(
        &self,
        mut url: Url,
        tool: &HttpTool,
        idempotency_key: Option<&str>,
    ) -> Result<reqwest::Request, Error> {
        for (name, value) in self.variables.pairs(&tool.query)? {
            url.query_pairs_mut().append_pair(&name, &value);
        }
        let mut request = reqwest::Request::new(
            tool.method.as_str().parse().map_err(|_| broken("method"))?,
            url,
        );
        set_header(&mut request, "accept", "application/json")?;
        match (&tool.form, &tool.body) {
            (Some(form), _) => set_form(&mut request, &self.variables.pairs(form)?),
            (_, Some(body)) => set_body(
                &mut request,
                "application/json",
                self.variables.json(body)?.unwrap_or_default().to_string(),
            ),
            _ if tool.sends_body() => {
                set_body(&mut request, "application/json", self.arguments.to_string())
            }
            _ => {}
        }
        for (name, template) in &tool.headers {
            set_header(&mut request, name, &self.variables.text(template)?)?;
        }
        idempotency_key.map_or(Ok(()), |key| {
            set_header(&mut request, "idempotency-key", key)
        })?;
        Ok(request)
    }

    fn url(&self, tool: &HttpTool) -> Result<Url, ToolError> {
        let text = URL
            .render_str(&tool.url, self.variables.0.clone())
            .map_err(|_| internal(broken("URL")))?;
        // An empty or dotted segment would reach the resource above the one that was meant.
        let gaps = |url: &str| {
            let path = url
                .split_once("://")
                .map_or("", |(_, rest)| rest)
                .split(['?', '#'])
                .next()
                .unwrap_or_default();
            path.split('/')
                .filter(|segment| matches!(*segment, "" | "." | ".."))
                .count()
        };
        if gaps(&text) > gaps(&tool.url) {
            return Err(ToolError::invalid(
                "An argument is empty or is only dots. Ask the caller for it again.",
            ));
        }
        let url = secure_url(&text);
        let fixed = secure_url(tool.fixed_prefix());
        url.ok()
            .filter(|url| fixed.is_ok_and(|fixed| fixed.origin() == url.origin()))
            .ok_or_else(|| internal(broken("URL")))
    }
}
