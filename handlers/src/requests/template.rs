//! Fills in the templates of a request. Each value stays inside the part that it was written in.

use std::{collections::HashMap, sync::LazyLock};

use base64::{Engine, prelude::BASE64_STANDARD};
use futures_util::future::try_join_all;
use http::{HeaderName, HeaderValue};
use minijinja::{Environment, context};
use orbit_hooks_app::{Context, Error, ExposeSecret, SecretString};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Map, Value};
use url::Url;

use crate::config::{environment, print_value, secure_url};

pub(crate) type LoadedSecrets = HashMap<String, SecretString>;

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'_')
    .remove(b'.')
    .remove(b'~');

pub(crate) static TEXT: LazyLock<Environment<'static>> = LazyLock::new(|| {
    let mut environment = environment();
    environment.add_filter("b64encode", |value: minijinja::Value| {
        BASE64_STANDARD.encode(&*print_value(&value))
    });
    environment
});

pub(crate) static URL: LazyLock<Environment<'static>> = LazyLock::new(|| {
    let mut environment = TEXT.clone();
    environment.set_formatter(|output, _, value| {
        Ok(write!(
            output,
            "{}",
            utf8_percent_encode(&print_value(value), RESERVED)
        )?)
    });
    // Every value is encoded already, and people add this filter from habit.
    environment.add_filter("urlencode", |value: minijinja::Value| value);
    environment
});

/// Loads them side by side, before any template is rendered.
pub(crate) async fn load_secrets<'a>(
    context: &Context,
    names: impl IntoIterator<Item = &'a str>,
) -> Result<LoadedSecrets, Error> {
    let mut loads = Vec::new();
    for name in names {
        loads.push(async move {
            context
                .secret(name)
                .await
                .map(|secret| (name.to_owned(), secret))
        });
    }
    Ok(try_join_all(loads).await?.into_iter().collect())
}

/// The function `secret()`.
pub(crate) fn secret_function(secrets: LoadedSecrets) -> minijinja::Value {
    minijinja::Value::from_function(move |name: &str| {
        secrets
            .get(name)
            .map(|secret| secret.expose_secret().to_owned())
    })
}

/// Whether `text` holds anything that a template would not copy as it is.
pub(crate) fn has_tags(text: &str) -> bool {
    ["{{", "{%", "{#"].iter().any(|tag| text.contains(tag))
}

/// Why a URL that may hold a secret would not lead where it seems to. A variable would render as nothing.
pub(crate) fn url_template_problem(template: &str) -> Option<&'static str> {
    let reads_only_secrets = || {
        let names = TEXT
            .template_from_str(template)
            .map(|template| template.undeclared_variables(false));
        template.contains("secret(")
            && names.is_ok_and(|names| names.iter().all(|name| name == "secret"))
    };
    let cause = "may hold a template only to read a secret, as in {{ secret('name') }}";
    (has_tags(template) && !reads_only_secrets()).then_some(cause)
}

/// A URL from config that may be a secret, or hold one. Nothing else can change where it leads.
pub(crate) fn url_with_secrets(template: &str, secrets: &LoadedSecrets) -> Result<Url, Error> {
    if let Some(cause) = url_template_problem(template) {
        return Err(Error::new(format_args!("its URL {cause}")));
    }
    let variables = Variables(context! { secret => secret_function(secrets.clone()) });
    let text = if template.contains("secret(") {
        variables.text(template)?
    } else {
        template.into()
    };
    secure_url(&text.trim().replace("webcal://", "https://"))
        .map_err(|cause| Error::new(format_args!("its URL {cause}")))
}

/// The error's own text could quote a value.
pub(crate) fn broken(what: &str) -> Error {
    Error::new(format_args!(
        "the request's {what} could not be built from its template"
    ))
}

pub(crate) fn set_header(
    request: &mut reqwest::Request,
    name: &str,
    text: &str,
) -> Result<(), Error> {
    let value = HeaderValue::from_bytes(text.replace(char::is_control, " ").trim().as_bytes());
    let (Ok(name), Ok(mut value)) = (HeaderName::try_from(name), value) else {
        return Err(broken("header"));
    };
    value.set_sensitive(true);
    request.headers_mut().insert(name, value);
    Ok(())
}

pub(crate) fn set_basic_auth(
    request: &mut reqwest::Request,
    name: &str,
    password: &str,
) -> Result<(), Error> {
    set_header(
        request,
        "authorization",
        &format!(
            "Basic {}",
            BASE64_STANDARD.encode(format!("{name}:{password}"))
        ),
    )
}

pub(crate) fn set_body(request: &mut reqwest::Request, media_type: &'static str, body: String) {
    request.headers_mut().insert(
        http::header::CONTENT_TYPE,
        HeaderValue::from_static(media_type),
    );
    *request.body_mut() = Some(body.into());
}

pub(crate) fn set_form(
    request: &mut reqwest::Request,
    pairs: &[(impl AsRef<str>, impl AsRef<str>)],
) {
    let body = url::form_urlencoded::Serializer::new(String::new())
        .extend_pairs(pairs)
        .finish();
    set_body(request, "application/x-www-form-urlencoded", body);
}

/// What a request's templates can see.
pub(crate) struct Variables(pub(crate) minijinja::Value);

impl Variables {
    pub(crate) fn text(&self, template: &str) -> Result<String, Error> {
        TEXT.render_str(template, self.0.clone())
            .map_err(|_| broken("text"))
    }

    /// A list gives a pair for each entry, and a value that is missing or empty gives none.
    pub(crate) fn pairs(
        &self,
        templates: &Map<String, Value>,
    ) -> Result<Vec<(String, String)>, Error> {
        let mut pairs = Vec::new();
        for (name, template) in templates {
            let values = match self.json(template)?.unwrap_or_default() {
                Value::Array(values) => values,
                value => vec![value],
            };
            let texts = values
                .iter()
                .filter(|it| !it.is_null())
                .map(|it| it.as_str().map_or_else(|| it.to_string(), Into::into));
            pairs.extend(
                texts
                    .filter(|text| !text.is_empty())
                    .map(|text| (name.clone(), text)),
            );
        }
        Ok(pairs)
    }

    /// A string that is one `{{ expression }}` keeps the value's type, and is left out if it has none.
    pub(crate) fn json(&self, template: &Value) -> Result<Option<Value>, Error> {
        Ok(Some(match template {
            Value::String(text) => match text
                .strip_prefix("{{")
                .and_then(|rest| rest.strip_suffix("}}"))
            {
                Some(expression) if !expression.contains("{{") => {
                    let value = TEXT
                        .compile_expression(expression)
                        .and_then(|code| code.eval(self.0.clone()));
                    match value.map_err(|_| broken("body"))? {
                        value if value.is_undefined() => return Ok(None),
                        value => serde_json::to_value(value).map_err(|_| broken("body"))?,
                    }
                }
                _ => self.text(text)?.into(),
            },
            Value::Array(items) => items
                .iter()
                .filter_map(|item| self.json(item).transpose())
                .collect::<Result<_, _>>()?,
            Value::Object(fields) => {
                let field = |(name, field): (&String, _)| {
                    Some(
                        self.json(field)
                            .transpose()?
                            .map(|value| (name.clone(), value)),
                    )
                };
                Value::Object(fields.iter().filter_map(field).collect::<Result<_, _>>()?)
            }
            other => other.clone(),
        }))
    }
}
