//! Gathers what a prompt knows of the caller. Whatever fails, the caller gets a prompt in time.

use std::{
    collections::BTreeMap,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::OnceLock,
};

use futures_util::future::{OptionFuture, join3};
use orbit_hooks_app::{App, Call, Prompt};
use orbit_hooks_business::{Caller, people::read_caller};

use super::{
    render::render,
    variables::{CallerFacts, Constants, Variables},
};
use crate::{
    agents::{ConfiguredCall, PromptRenderer, record, with_config},
    http_client::Client,
    http_tools::context_fields,
};

/// By agent, each built for its first prompt.
struct AgentConstants(BTreeMap<String, OnceLock<Constants>>);

/// Renders each agent's prompt and greeting, with its `context` lookup.
pub fn prompts(app: App) -> App {
    let app = app.state(Client::default()).state(PromptRenderer(|call| Box::pin(prompt(call))));
    with_config(app, |app, config| {
        let lookups = config.agents.values().filter_map(|agent| config.tools.get(agent.context.as_ref()?));
        let app = lookups.flat_map(|tool| tool.secret_names()).fold(app, App::secret);
        app.state(AgentConstants(config.agents.keys().map(|id| (id.clone(), OnceLock::new())).collect()))
    })
}

async fn prompt(call: &Call) -> Option<Prompt> {
    let (rules, deadline) = (call.rules().ok()?, call.deadline());
    let (business, agent, phone) = (rules.business(), rules.agent(), rules.number());
    let config = business.config();

    // One round trip: none of the three waits for another, and each can fail alone.
    let lookup = agent.context.as_ref().and_then(|name| config.tools.get(name));
    let (recorded, caller, context) = join3(
        record(call),
        OptionFuture::from(phone.map(|phone| deadline.attempt(read_caller(business, agent, phone)))),
        OptionFuture::from(lookup.map(|tool| Box::pin(deadline.attempt(context_fields(tool, call))))),
    )
    .await;
    let lost = |what: &str, cause: &String| call.note_fallback(format_args!("{what}: {cause}"));
    let caller = caller.and_then(|read| read.inspect_err(|cause| lost("caller", cause)).ok());
    let context = context.and_then(|read| read.inspect_err(|cause| lost("context", cause)).ok());
    if let Err(cause) = recorded {
        lost("call record", &cause);
    }

    let constants =
        call.state::<AgentConstants>().ok()?.0[&agent.id].get_or_init(|| Constants::new(agent)).clone();
    let mut variables = Variables::new(
        agent,
        constants,
        call.now(),
        call.request().outbound,
        call.request().channel.as_deref(),
    );
    variables.caller = CallerFacts::new(agent, phone.is_some(), caller.as_ref());
    // A caller whose wishes could not be read may have opted out.
    let private = caller.as_ref().map_or(phone.is_some(), Caller::opted_out);
    variables.context = context.filter(|_| !private).unwrap_or_default();
    for _ in 0..2 {
        // The place alone is logged: an error's detail can quote a value.
        match catch_unwind(AssertUnwindSafe(|| render(config, agent, &variables))) {
            Ok(Ok(prompt)) => return Some(prompt),
            Ok(Err(problem)) => call.note_fallback(format_args!(
                "{}:{} did not render",
                problem.file,
                problem.line.unwrap_or(1)
            )),
            Err(_) => call.note_fallback("a template panicked"),
        }
        (variables.caller, variables.context) = Default::default();
    }
    Some(Prompt::apology(&agent.name))
}
