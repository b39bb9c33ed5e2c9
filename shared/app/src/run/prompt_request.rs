//! The prompt and greeting before a call. Whatever fails, the caller gets one in time.

use std::time::Duration;

use futures_util::future::{OptionFuture, join};

use super::runtime::Runtime;
use crate::{
    after_answer::Answered,
    calls::{Call, CallInfo, Prompt},
    context::Context,
    deadline::Deadline,
    http::Refusal,
    log::RequestLine,
    platforms::PromptAnswer,
};

/// The directory stops waiting this much earlier, so that a prompt function still gets config's prompt.
const LAST_STEP: Duration = Duration::from_millis(2);

pub(super) async fn answer(
    runtime: &Runtime,
    context: Context,
    request: CallInfo,
    line: &mut RequestLine,
    answered: &mut Vec<Answered>,
) -> Result<PromptAnswer, Refusal> {
    let deadline = context.deadline();
    let context = context.earlier_by(LAST_STEP).undoing_writes();
    let placement = runtime
        .directory
        .route(&context, &request)
        .ok_or(Refusal::UnknownAgent)?;
    line.agent.clone_from(&placement.business);
    let agent_id = placement.assistant_id.clone();
    let call = Call::new(context, runtime.directory.clone(), request, placement);
    // Its tool calls will have another id, and would count as a second call.
    if !call.request().lacks_id {
        answered.extend(Answered::of(&call, None));
    }
    let prompt = prompt_for(runtime, &call, deadline, line).await?;
    Ok(PromptAnswer { prompt, agent_id })
}

async fn prompt_for(
    runtime: &Runtime,
    call: &Call,
    deadline: Deadline,
    line: &mut RequestLine,
) -> Result<Prompt, Refusal> {
    let begin = async {
        let begun = deadline.run(runtime.directory.begin(call)).await;
        call.set_config_prompt(begun.as_ref().ok().cloned().flatten());
        begun.unwrap_or_else(|cause| {
            call.note_fallback(format_args!("config's prompt: {cause}"));
            Some(Prompt::apology("this business"))
        })
    };
    let own = runtime.app.prompt.as_ref().map(|prompt| {
        deadline.attempt(async {
            call.key_confirmed().await;
            prompt(call.clone()).await
        })
    });
    let (configured, own) = join(begin, OptionFuture::from(own)).await;
    call.take_fallbacks()
        .iter()
        .for_each(|reason| line.fall_back(reason));

    let cause = match own {
        None => return configured.ok_or(Refusal::NoPrompt),
        Some(Ok(Prompt { prompt, greeting })) if !prompt.trim().is_empty() => {
            let guard = call.guard(&[]);
            let clean = |text: String| guard.clean_text(&text, false);
            return Ok(Prompt {
                prompt: clean(prompt),
                greeting: greeting.map(clean),
            });
        }
        Some(Ok(_)) => "it is empty".into(),
        Some(Err(cause)) => cause,
    };
    line.fall_back(format_args!("prompt function: {cause}"));
    Ok(configured.unwrap_or_else(|| Prompt::apology("this business")))
}
