//! Sends one HTTP tool's request, and works out what its answer means.

use std::{fmt::Display, time::Duration};

use http::{Method, StatusCode, header};
use orbit_hooks_app::{
    Call, Error, ErrorCode, ExposeSecret, SecretString, ToolError, ToolResult, hooks::Deadline, log,
};
use orbit_hooks_records::keys::digest;
use serde_json::{Value, json};

use super::{
    config::{HttpTool, Oauth2},
    request::{Scope, internal},
    response,
};
use crate::{
    config::secure_url,
    requests::{Client, Reply, SendError, access_token, set_basic_auth, set_form, set_header},
};

const REFUSED: &str = "The business's system refused that. Tell the caller that it was not done, and offer to transfer them.";

pub(super) fn not_found() -> ToolError {
    ToolError::new(
        ErrorCode::NotFound,
        "Nothing was found with those details. Ask the caller to check them.",
    )
}

fn failed(code: ErrorCode, cause: impl Display) -> ToolError {
    ToolError::failed(code, format_args!("your API: {cause}"))
}

/// The code for a request that the API may have acted on.
fn unsure(tool: &HttpTool) -> ErrorCode {
    if tool.writes() {
        ErrorCode::OutcomeUnknown
    } else {
        ErrorCode::Unavailable
    }
}

fn timeout(tool: &HttpTool, call: &Call) -> Deadline {
    call.deadline()
        .at_most(Duration::from_millis(tool.timeout_ms.into()))
}

async fn token(
    tool: &HttpTool,
    oauth2: &Oauth2,
    scope: &Scope,
    call: &Call,
    refused: Option<&SecretString>,
) -> Result<SecretString, ToolError> {
    let id = scope.text(&oauth2.client_id)?;
    let secret = scope.text(&oauth2.client_secret)?;
    let params = scope.variables.pairs(&oauth2.params).map_err(internal)?;
    let request = || {
        let mut request = reqwest::Request::new(
            Method::POST,
            secure_url(&oauth2.token_url).map_err(Error::new)?,
        );
        let mut form = vec![("grant_type", "client_credentials")];
        form.extend(oauth2.scope.as_deref().map(|scope| ("scope", scope)));
        form.retain(|(usual, _)| params.iter().all(|(name, _)| name != usual));
        form.extend(
            params
                .iter()
                .map(|(name, value)| (name.as_str(), value.as_str())),
        );
        if oauth2.basic_auth {
            set_basic_auth(&mut request, &id, &secret)?;
        } else {
            form.extend([("client_id", id.as_str()), ("client_secret", &secret)]);
        }
        set_form(&mut request, &form);
        set_header(&mut request, "accept", "application/json").map(|()| request)
    };
    // A token for one audience or account is no use for another.
    let mut asked_with: Vec<&str> = vec![
        &oauth2.token_url,
        &id,
        &secret,
        oauth2.scope.as_deref().unwrap_or_default(),
    ];
    asked_with.extend(
        params
            .iter()
            .flat_map(|(name, value)| [name.as_str(), value.as_str()]),
    );
    let credentials = digest(&asked_with);
    let token = access_token(call, &credentials, refused, timeout(tool, call), request).await;
    token.map_err(|cause| failed(ErrorCode::Unavailable, cause))
}

pub(super) async fn fetch(
    tool: &HttpTool,
    scope: &Scope,
    idempotency_key: Option<&str>,
    call: &Call,
) -> ToolResult {
    let mut refused = None;
    loop {
        let mut request = scope.request(tool, idempotency_key)?;
        let mut used = None;
        if let Some(oauth2) = &tool.oauth2 {
            let token = used.insert(token(tool, oauth2, scope, call, refused.as_ref()).await?);
            set_header(
                &mut request,
                "authorization",
                &format!("Bearer {}", token.expose_secret()),
            )
            .map_err(internal)?;
        }
        let reply = call
            .state::<Client>()?
            .send(request, tool.writes(), timeout(tool, call))
            .await;
        let reply = reply.map_err(|error| match error {
            SendError::NotSent(_) => failed(ErrorCode::Unavailable, error),
            SendError::Unanswered(_) => failed(unsure(tool), error),
        })?;
        // A 401 means that nothing was done, so even a write can be sent again.
        if reply.status != StatusCode::UNAUTHORIZED || used.is_none() || refused.is_some() {
            return interpret(tool, scope, &reply);
        }
        refused = used;
    }
}

fn interpret(tool: &HttpTool, scope: &Scope, reply: &Reply) -> ToolResult {
    let body = reply.json();
    let listed = tool.errors.get(reply.status.as_str());
    let is_refusal = match reply.status.as_u16() {
        200..=299 if listed.is_some() && tool.success.is_empty() => true,
        200..=299 => !went_through(tool, reply, &body)?,
        _ if listed.is_some() => true,
        404 => return Err(not_found()),
        // 303 is how some APIs say that a POST is done; 503 says that nothing was.
        303 | 500..=502 | 504.. => return Err(failed(unsure(tool), reply.status)),
        _ => return Err(failed(ErrorCode::Unavailable, reply.status)),
    };
    for path in tool
        .require_match
        .keys()
        .chain(&tool.returns)
        .filter(|path| !is_refusal && response::lacks(&body, path))
    {
        tracing::warn!(target: log::TARGET, message = "your API's response has nothing at a path in config", path);
    }
    // A refusal too, which would otherwise tell a stranger about someone else's order.
    for (path, expected) in &tool.require_match {
        let first = tool.match_first.get(path).map(|length| *length as usize);
        if !response::matches(&body, path, &scope.text(expected)?, first) {
            return Err(not_found());
        }
    }
    if is_refusal {
        return Err(ToolError::new(
            ErrorCode::Refused,
            listed.map_or(REFUSED, String::as_str),
        ));
    }
    let fields = response::select(&body, &tool.returns);
    let mut result = if fields.is_empty() && (tool.writes() || tool.returns.is_empty()) {
        json!({ "ok": true })
    } else {
        fields.into()
    };
    tool.max_items
        .into_iter()
        .for_each(|most| response::shorten_lists(&mut result, most as usize));
    Ok(result)
}

/// Whether a 2xx answer means yes. It is an error where it says neither.
fn went_through(tool: &HttpTool, reply: &Reply, body: &Value) -> Result<bool, ToolError> {
    if body.is_null() {
        let text = reply.text();
        let start = text
            .iter()
            .flat_map(|text| text.trim_start().chars().take(9))
            .collect::<String>()
            .to_lowercase();
        // Servers call any output HTML by default, so a bare "OK" is not taken for a page.
        let is_page = start.starts_with("<html")
            || start == "<!doctype"
            || start.starts_with('<') && reply.header(header::CONTENT_TYPE).contains("html");
        let needs_body = !tool.writes() && !tool.returns.is_empty();
        match text {
            _ if reply.status == StatusCode::NO_CONTENT && needs_body => return Err(not_found()),
            _ if is_page && tool.writes() => {
                return Err(failed(unsure(tool), "it answered with a web page"));
            }
            None if needs_body || !tool.success.is_empty() => {
                return Err(failed(
                    unsure(tool),
                    "the response is too large or was cut short",
                ));
            }
            Some(text) if needs_body && text.trim() != "null" => {
                return Err(failed(unsure(tool), "the response is not JSON"));
            }
            _ => {}
        }
    }
    if !tool.success.is_empty() {
        let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), Into::into);
        return Ok(tool
            .success
            .iter()
            .all(|(path, value)| response::matches(body, path, &text(value), None)));
    }
    let is_hidden = |field: &str| !response::select(body, &tool.returns).contains_key(field);
    let says_no = ["ok", "success"]
        .iter()
        .any(|field| body[field] == false && is_hidden(field));
    let has_data = body["data"]
        .as_object()
        .map_or(!body["data"].is_null(), |data| {
            data.values().any(|it| !it.is_null())
        });
    let graphql_failed = body["errors"]
        .as_array()
        .is_some_and(|errors| !errors.is_empty())
        && !has_data
        && is_hidden("errors");
    Ok(!tool.writes() || !(says_no || graphql_failed))
}
