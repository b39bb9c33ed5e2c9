//! Calls the user's API, and decides what the model hears of its answer.

use std::sync::Arc;

use futures_util::future::{OptionFuture, join3};
use orbit_hooks_app::{
    App, Call, Error, ErrorCode, ToolError, ToolResult,
    hooks::{AppHooks, ToolSpec, arguments},
};
use serde_json::{Map, Value, json};

use super::{
    config::HttpTool,
    fetch::{fetch, not_found},
    request::Scope,
    response,
    schema::Validators,
};
use crate::{
    calls::{ConfiguredCall, too_many_guesses, with_config},
    config::Config,
    feature::BUILT_IN,
    requests::{AccessTokens, Client, load_secrets},
};

/// Adds the tools under `[tools]`.
pub(crate) fn http_tools(app: App) -> App {
    with_config(
        app.state(Client::default()).state(AccessTokens::default()),
        |app, config| {
            config.http_tools().iter().fold(
                app.state(Validators::default()),
                |app, (name, tool)| {
                    let mut spec =
                        ToolSpec::new(name, tool.description.trim(), tool.parameters.clone());
                    spec.writes = tool.writes();
                    spec.allow = tool.allow.clone();
                    spec.secrets = tool.secret_names().into_iter().map(str::to_owned).collect();
                    let shadows = app
                        .tools()
                        .any(|other| other.name == *name && other.tags.contains(&BUILT_IN));
                    let app = if shadows { app.without_tool(name) } else { app };
                    let name = name.clone();
                    app.dynamic_tool(spec, move |arguments, call| {
                        run(name.clone(), arguments, call)
                    })
                },
            )
        },
    )
}

async fn scope(tool: &HttpTool, call: &Call, arguments: Value) -> Result<Scope, Error> {
    let secrets = load_secrets(call, tool.secret_names()).await?;
    let active = call.active()?;
    Ok(Scope::new(
        active.agent(),
        call.id(),
        active.number(),
        call.now(),
        arguments,
        secrets,
    ))
}

/// The fields that a prompt gets. A caller whom the API does not know has none.
pub(crate) async fn context_fields(
    tool: &HttpTool,
    call: &Call,
) -> Result<Map<String, Value>, Error> {
    let (scope, ()) = tokio::join!(scope(tool, call, json!({})), call.key_confirmed());
    match fetch(tool, &scope?, None, call).await {
        Ok(mut fields) => {
            call.guard(&tool.allow).clean(&mut fields);
            response::shorten_text(&mut fields);
            Ok(serde_json::from_value(fields).unwrap_or_default())
        }
        Err(error) => error
            .cause()
            .map_or_else(|| Ok(Map::new()), |cause| Err(Error::new(cause))),
    }
}

async fn run(name: String, sent: Value, context: Call) -> ToolResult {
    let (context, deadline, mut call) = (&context, context.deadline(), context.active()?);
    let tool = &context.state::<Arc<Config>>()?.http_tools()[&name];
    let mut arguments = arguments::as_meant(sent, &tool.parameters)?;
    context
        .state::<Validators>()?
        .validate(&name, &tool.parameters, &arguments)?;
    arguments.sort_all_objects();
    let asked = [name.as_str(), &arguments.to_string()];
    let write = tool.writes().then(|| call.repeat_of(&asked));
    if let Some(result) = write.as_ref().and_then(|write| write.result.clone()) {
        return Ok(result);
    }
    let scope = scope(tool, context, arguments).await?;
    let guessed = !tool.require_match.is_empty();

    // The table is asked while the API is. What the API says is held back until the caps allow it.
    let before = call.clone();
    let table = join3(
        OptionFuture::from(guessed.then(|| deadline.attempt(before.guesses()))),
        OptionFuture::from(write.as_ref().map(|_| deadline.attempt(before.caller()))),
        OptionFuture::from(
            write
                .as_ref()
                .map(|write| deadline.attempt(call.begin_write(write))),
        ),
    );
    let key = write.as_ref().map(|write| write.idempotency_key.as_str());
    let ((guesses, caller, begun), mut result) = if guessed && write.is_some() {
        // A write cannot be held back, so this one waits for the caps.
        let read = table.await;
        let allowed = matches!(&read.0, Some(Ok(guesses)) if before.may_guess(guesses));
        let result = if allowed {
            fetch(tool, &scope, key, context).await
        } else {
            Err(not_found())
        };
        (read, result)
    } else {
        tokio::join!(table, fetch(tool, &scope, key, context))
    };

    if let Some(guesses) = guesses {
        let guesses = guesses.map_err(|cause| ToolError::failed(ErrorCode::Unavailable, cause))?;
        if !before.may_guess(&guesses) {
            return Err(too_many_guesses());
        }
        if matches!(&result, Err(error) if error.code() == ErrorCode::NotFound) {
            call.count_wrong_guess(&asked, guesses)
                .await
                .map_err(|cause| ToolError::failed(ErrorCode::Unavailable, cause))?;
        }
    }
    if let (Some(write), Ok(result), Some(Ok(caller)), Some(Ok(()))) =
        (&write, &mut result, caller, begun)
        && !call.is_private(caller.as_ref())
    {
        context.guard(&tool.allow).clean(result);
        // If this is lost, a repeat goes to the API again under the same key.
        let _ = deadline.run(call.finish_write(write, result)).await;
    }
    result
}
