//! Tools and lookups that config points at the user's own API.

pub(crate) mod client;
pub(crate) mod request;
pub(crate) mod response;
pub(crate) mod schema;

use std::{sync::Arc, time::Duration};

use futures_util::future::{OptionFuture, join3, try_join_all};
use jiff::Timestamp;
use orbit_hooks_agent_config::{Agent, HttpTool, Phone};
use orbit_hooks_business::Call;
use serde_json::{Map, Value, json};

use self::{
    client::{Client, SendError},
    request::{Scope, ToolSecrets},
    schema::Validators,
};
use crate::{
    Vault,
    deadline::Deadline,
    tools::{Code, ToolError, ToolResult, arguments, guard::Guard},
};

pub(crate) struct UserApi {
    vault: Arc<Vault>,
    client: Client,
    validators: Validators,
}

fn not_found() -> ToolError {
    ToolError::new(Code::NotFound, "Nothing was found with those details. Ask the caller to check them.")
}

impl UserApi {
    pub(crate) fn new(vault: Arc<Vault>) -> Self {
        Self { vault, client: Client::default(), validators: Validators::default() }
    }

    pub(crate) async fn secrets(
        &self,
        tool: &HttpTool,
        deadline: Deadline,
    ) -> Result<ToolSecrets, ToolError> {
        let mut loads = Vec::new();
        for name in tool.secret_names() {
            loads.push(async move {
                self.vault.named(name, deadline).await.map(|secret| (name.to_owned(), secret))
            });
        }
        let loaded =
            try_join_all(loads).await.map_err(|cause| ToolError::failed(Code::Unavailable, cause))?;
        Ok(loaded.into_iter().collect())
    }

    /// The fields that a prompt gets. A caller whom the API does not know has none.
    pub(crate) async fn context(
        &self,
        tool: &HttpTool,
        agent: &Agent,
        call_id: &str,
        phone: Option<&Phone>,
        now: Timestamp,
        deadline: Deadline,
    ) -> Result<Map<String, Value>, String> {
        let fetched = async {
            let scope =
                Scope::new(agent, call_id, phone, now, json!({}), self.secrets(tool, deadline).await?);
            self.fetch(tool, &scope, None, deadline).await
        };
        match fetched.await {
            Ok(mut fields) => {
                Guard::new(&self.vault, Some(tool)).clean(&mut fields);
                response::shorten_text(&mut fields);
                Ok(serde_json::from_value(fields).unwrap_or_default())
            }
            Err(error) => error.cause.map_or_else(|| Ok(Map::new()), Err),
        }
    }

    pub(crate) async fn run(
        &self,
        name: &str,
        tool: &HttpTool,
        sent: Value,
        secrets: ToolSecrets,
        call: &mut Call<'_>,
        deadline: Deadline,
    ) -> ToolResult {
        let mut arguments = arguments::as_meant(sent, &tool.parameters)?;
        self.validators.validate(name, &tool.parameters, &arguments)?;
        arguments.sort_all_objects();
        let asked = [name, &arguments.to_string()];
        let write = tool.writes().then(|| call.repeat_of(&asked));
        if let Some(result) = write.as_ref().and_then(|write| write.result.clone()) {
            return Ok(result);
        }
        let now = call.business().clock().business();
        let scope = Scope::new(call.agent(), call.id(), call.number(), now, arguments, secrets);
        let guessed = !tool.require_match.is_empty();

        // The table is asked while the API is. What the API says is held back until the caps allow it.
        let before = call.clone();
        let table = join3(
            OptionFuture::from(guessed.then(|| deadline.attempt(before.guesses()))),
            OptionFuture::from(write.as_ref().map(|_| deadline.attempt(before.caller()))),
            OptionFuture::from(write.as_ref().map(|write| deadline.attempt(call.begin_write(write)))),
        );
        let key = write.as_ref().map(|write| write.idempotency_key.as_str());
        let ((guesses, caller, begun), mut result) = if guessed && write.is_some() {
            // A write cannot be held back, so this one waits for the caps.
            let read = table.await;
            let allowed = matches!(&read.0, Some(Ok(guesses)) if before.may_guess(guesses));
            let result =
                if allowed { self.fetch(tool, &scope, key, deadline).await } else { Err(not_found()) };
            (read, result)
        } else {
            tokio::join!(table, self.fetch(tool, &scope, key, deadline))
        };

        if let Some(guesses) = guesses {
            let guesses = guesses.map_err(|cause| ToolError::failed(Code::Unavailable, cause))?;
            if !before.may_guess(&guesses) {
                return Err(ToolError::too_many_guesses());
            }
            if matches!(&result, Err(error) if error.code == Code::NotFound) {
                call.count_wrong_guess(&asked, guesses)
                    .await
                    .map_err(|cause| ToolError::failed(Code::Unavailable, cause))?;
            }
        }
        if let (Some(write), Ok(result), Some(Ok(caller)), Some(Ok(()))) =
            (&write, &mut result, caller, begun)
            && !call.is_private(caller.as_ref())
        {
            Guard::new(&self.vault, Some(tool)).clean(result);
            // If this is lost, a repeat goes to the API again under the same key.
            let _ = deadline.run(call.finish_write(write, result)).await;
        }
        result
    }

    async fn fetch(
        &self,
        tool: &HttpTool,
        scope: &Scope,
        idempotency_key: Option<&str>,
        deadline: Deadline,
    ) -> ToolResult {
        let request = scope.request(tool, idempotency_key)?;
        let timeout = deadline.at_most(Duration::from_millis(tool.timeout_ms.into()));
        let unsure = if tool.writes() { Code::OutcomeUnknown } else { Code::Unavailable };
        let failed =
            |code, cause: &dyn std::fmt::Display| ToolError::failed(code, format_args!("your API: {cause}"));
        let (status, body) =
            self.client.send(request, tool.writes(), timeout).await.map_err(|error| match error {
                SendError::NotSent(_) => failed(Code::Unavailable, &error),
                SendError::Unanswered(_) => failed(unsure, &error),
            })?;
        let body = match status.as_u16() {
            200..=299 => body.as_deref().map(orbit_hooks_protocol::json::parse),
            404 => return Err(not_found()),
            // 303 is how some APIs say that a POST is done; 503 says that nothing was.
            303 | 500..=502 | 504.. => return Err(failed(unsure, &status)),
            _ => return Err(failed(Code::Unavailable, &status)),
        };
        let body = match body {
            Some(Ok(body)) => body,
            // The status says that the write happened, whatever the body is.
            _ if tool.writes() || tool.returns.is_empty() => Value::Null,
            Some(Err(_)) => return Err(failed(Code::Unavailable, &"the response is not JSON")),
            None => return Err(failed(Code::Unavailable, &"the response is too large or was cut short")),
        };
        for (path, expected) in &tool.require_match {
            if !response::matches(&body, path, &scope.text(expected)?) {
                return Err(not_found());
            }
        }
        let fields = response::select(&body, &tool.returns);
        Ok(if fields.is_empty() && (tool.writes() || tool.returns.is_empty()) {
            json!({ "ok": true })
        } else {
            fields.into()
        })
    }
}
