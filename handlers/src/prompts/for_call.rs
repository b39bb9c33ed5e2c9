//! Gathers what a prompt knows of the caller. Whatever fails, the caller gets a prompt in time.

use std::{
    collections::BTreeMap,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Mutex, PoisonError},
};

use futures_util::future::{OptionFuture, join4};
use jiff::Timestamp;
use orbit_hooks_app::{App, Call, Prompt};

use super::{
    render::render,
    variables::{CallerFacts, Constants, Variables},
};
use crate::{
    bookings::{open_hours, read_caller_and_bookings},
    calls::{CallHandle, ConfiguredCall, PromptReads, PromptRenderer, record, with_config},
    config::Agent,
    http_tools::context_fields,
    requests::{AccessTokens, Client},
};

/// By agent, each built for its first prompt of the day.
#[derive(Default)]
struct AgentConstants(Mutex<BTreeMap<String, Constants>>);

impl AgentConstants {
    fn at(&self, agent: &Agent, now: Timestamp) -> Constants {
        let mut built = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(constants) = built.get(&agent.id).filter(|it| it.are_current(agent, now)) {
            return constants.clone();
        }
        let constants = Constants::new(agent, now);
        built.insert(agent.id.clone(), constants.clone());
        constants
    }
}

/// Renders each agent's prompt and greeting, with its `context` lookup.
pub(crate) fn prompts(app: App) -> App {
    let app = app
        .state(Client::default())
        .state(AccessTokens::default())
        .state(PromptRenderer(|call| Box::pin(prompt(call))));
    with_config(app, |app, config| {
        let lookups = config
            .agents
            .values()
            .filter_map(|agent| config.http_tools().get(agent.context.as_ref()?));
        let app = lookups
            .flat_map(|tool| tool.secret_names())
            .fold(app, App::secret);
        app.state(AgentConstants::default())
    })
}

async fn prompt(call: &Call) -> Option<Prompt> {
    let active = call.active().ok()?;
    let deadline = call.deadline();
    let businesses = active.businesses();
    let agent = active.agent();
    let phone = active.number();
    let config = businesses.config();

    // One round trip: none of the four waits for another, and each can fail alone.
    let lookup = if active.is_private(None) {
        None
    } else {
        agent
            .context
            .as_ref()
            .and_then(|name| config.http_tools().get(name))
    };
    let now = call.now();
    let today = agent.time_zone.to_datetime(now).date();
    let (recorded, caller, hours, context) = join4(
        record(call),
        OptionFuture::from(
            phone.map(|phone| deadline.attempt(read_caller_and_bookings(businesses, agent, phone))),
        ),
        deadline.attempt(open_hours(businesses, agent, today)),
        OptionFuture::from(
            lookup.map(|tool| Box::pin(deadline.attempt(context_fields(tool, call)))),
        ),
    )
    .await;
    let lost = |what: &str, cause: &String| call.note_fallback(format_args!("{what}: {cause}"));
    let caller = caller.and_then(|read| read.inspect_err(|cause| lost("caller", cause)).ok());
    let context = context.and_then(|read| read.inspect_err(|cause| lost("context", cause)).ok());
    let hours = hours.inspect_err(|cause| lost("time off", cause)).ok();
    // Without the record Orbitali's tools will not know the number, so the prompt must not promise that they do.
    let is_recorded = recorded
        .inspect_err(|cause| lost("call record", cause))
        .is_ok();
    let has_number = phone.is_some() && (is_recorded || call.request().tools_get_numbers());
    let caller = if has_number { caller } else { None };
    let wishes = match (phone, &caller) {
        (None, _) => Some(Vec::new()),
        (_, caller) => caller.as_ref().map(|(caller, _)| caller.wishes.clone()),
    };
    if let (Some(hours), Some(wishes)) = (&hours, wishes) {
        call.details::<CallHandle>()?
            .prompt_reads
            .get_or_init(|| PromptReads {
                at: now,
                is_closed: hours.is_closed_at(agent, now),
                wishes,
            });
    }

    let constants = call.state::<AgentConstants>().ok()?.at(agent, now);
    let mut variables = Variables::new(agent, constants, now, call.request());
    if let Some(hours) = hours {
        variables.set_hours(hours, now);
    }
    // A caller whose wishes are not known may have opted out.
    let private = phone.is_some() && caller.is_none()
        || active.is_private(caller.as_ref().map(|(caller, _)| caller));
    variables.caller = CallerFacts::new(agent, has_number, caller.as_ref(), private);
    if !private {
        variables.context = context.unwrap_or_default();
    }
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
