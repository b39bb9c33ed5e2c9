//! Runs one tool call: finds the call and the tool, keeps the deadline, and guards the answer.

use std::time::Duration;

use futures_util::future::join;
use serde_json::Value;

use super::runtime::Runtime;
use crate::{
    after_answer::Answered,
    calls::{Call, CallInfo},
    context::Context,
    deadline::Interrupted,
    log::RequestLine,
    platforms::ToolCall,
    tools::{ErrorCode, TABLE_ONLY, ToolError},
};

/// A tool is told to stop this much earlier, so that it can still report a write that succeeded.
const LAST_STEP: Duration = Duration::from_millis(5);

fn unknown_tool() -> ToolError {
    ToolError::new(
        ErrorCode::UnknownTool,
        "There is no such tool. Use another, or offer to transfer the caller.",
    )
}

/// The answer to a tool call that a long or slow batch left no room for.
pub(super) fn not_run() -> Value {
    let advice = "This was not run, because too much was asked at once. Call it again by itself.";
    ToolError::new(ErrorCode::Unavailable, advice).to_answer()
}

pub(super) async fn answer(
    runtime: &Runtime,
    context: Context,
    mut request: CallInfo,
    ToolCall {
        id,
        name,
        arguments,
    }: ToolCall,
    line: &mut RequestLine,
    answered: &mut Vec<Answered>,
) -> Value {
    request.tool_call_id = id;
    let tool = runtime.app.tools.iter().find(|tool| tool.spec.name == name);
    // A name that is not ours is whatever the model made up.
    line.tool = Some(if tool.is_some() {
        name
    } else {
        "(unknown)".into()
    });
    let deadline = context.deadline();
    let context = context.earlier_by(LAST_STEP).holding_writes();

    let mut placed = None;
    let finished = deadline.run(async {
        let tool = tool.ok_or_else(unknown_tool)?;
        let table_only = tool.spec.tags.contains(&TABLE_ONLY);
        let place = async {
            match table_only
                .then(|| runtime.directory.recall(&context, &request))
                .flatten()
            {
                Some(placement) => Ok(placement),
                None => runtime.directory.find(&context, &request).await,
            }
        };
        let (placement, context) = join(place, context.preloading(&tool.spec.secrets)).await;
        if !table_only {
            context.cleared().await;
        }
        let call = placed.insert(Call::new(
            context,
            runtime.directory.clone(),
            request,
            placement?,
        ));
        if !call.may_use(&tool.spec.name) {
            return Err(unknown_tool());
        }
        tool.run(arguments, call.clone()).await
    });
    let result = finished.await.unwrap_or_else(|interrupted| {
        let code = match interrupted {
            _ if tool.is_some_and(|tool| tool.spec.writes) => ErrorCode::OutcomeUnknown,
            Interrupted::Late => ErrorCode::Timeout,
            Interrupted::Panicked => ErrorCode::Internal,
        };
        Err(ToolError::failed(code, interrupted))
    });

    let ignored = placed.as_ref().map(Call::take_ignored).unwrap_or_default();
    if let Some(call) = &placed {
        line.agent = call.business().map(str::to_owned);
        call.take_fallbacks()
            .iter()
            .for_each(|reason| line.fall_back(reason));
    }
    let mut answer = result.unwrap_or_else(|error| {
        line.tool_error = Some(error.code().name());
        error.cause().iter().for_each(|cause| line.fall_back(cause));
        error.to_answer()
    });
    if !ignored.is_empty()
        && let Some(fields) = answer.as_object_mut()
    {
        fields.entry("ignored").or_insert(ignored.into());
    }
    context
        .guard(tool.map_or(&[], |tool| &tool.spec.allow))
        .clean(&mut answer);
    answered.extend(
        placed.and_then(|call| Answered::of(&call, line.tool.as_deref().zip(Some(&answer)))),
    );
    answer
}
