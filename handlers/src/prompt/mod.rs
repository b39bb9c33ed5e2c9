//! The prompt and greeting before a call. Whatever fails, the caller gets one in time.

pub(crate) mod variables;

use std::panic::{AssertUnwindSafe, catch_unwind};

use futures_util::future::{OptionFuture, join3};
use jiff::Timestamp;
use minijinja::value::Serde;
use orbit_hooks_agent_config::{Agent, Config, Problem};
use orbit_hooks_business::Caller;
use orbit_hooks_protocol::orbitali::Call;
use serde::Serialize;

use self::variables::{CallerFacts, Constants, Variables};
use crate::{Realtime, answer::Refusal, deadline::Deadline, log::RequestLine};

#[derive(Serialize)]
pub struct Prompt {
    pub prompt: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub greeting: Option<String>,
}

impl Realtime {
    pub(crate) async fn prompt(
        &self,
        call: &Call,
        deadline: Deadline,
        line: &mut RequestLine,
    ) -> Result<Prompt, Refusal> {
        let (business, config) = (&self.business, self.business.config());
        let agent = config.agent_for_prompt(call.business_number.as_deref(), call.agent_id.as_deref());
        let agent = agent.ok_or(Refusal::UnknownAgent)?;
        line.agent = Some(agent.id.clone());
        let phone = call.customer_number.as_deref().and_then(|number| agent.phone(number));
        let now = business.clock().business();

        // One round trip: none of the three waits for another, and each can fail alone.
        let lookup = agent.context.as_ref().and_then(|name| config.tools.get(name));
        let (recorded, caller, context) = join3(
            deadline.attempt(business.record_call(&call.id, agent, phone.as_ref())),
            OptionFuture::from(phone.as_ref().map(|phone| deadline.attempt(business.caller(agent, phone)))),
            OptionFuture::from(lookup.map(|tool| {
                Box::pin(deadline.attempt(self.api.context(
                    tool,
                    agent,
                    &call.id,
                    phone.as_ref(),
                    now,
                    deadline,
                )))
            })),
        )
        .await;
        let mut lost = |what: &str, cause: &String| line.fall_back(format_args!("{what}: {cause}"));
        let caller = caller.and_then(|read| read.inspect_err(|cause| lost("caller", cause)).ok());
        let context = context.and_then(|read| read.inspect_err(|cause| lost("context", cause)).ok());
        if let Err(cause) = recorded {
            lost("call record", &cause);
        }

        let constants = self.constants[&agent.id].get_or_init(|| Constants::new(agent)).clone();
        let mut variables = Variables::new(agent, constants, now, call.outbound, call.channel.as_deref());
        variables.caller = CallerFacts::new(agent, phone.is_some(), caller.as_ref());
        // A caller whose wishes could not be read may have opted out.
        let private = caller.as_ref().map_or(phone.is_some(), Caller::opted_out);
        variables.context = context.filter(|_| !private).unwrap_or_default();
        for _ in 0..2 {
            // The place alone is logged: an error's detail can quote a value.
            match catch_unwind(AssertUnwindSafe(|| render(config, agent, &variables))) {
                Ok(Ok(prompt)) => return Ok(prompt),
                Ok(Err(problem)) => line.fall_back(format_args!(
                    "{}:{} did not render",
                    problem.file,
                    problem.line.unwrap_or(1)
                )),
                Err(_) => line.fall_back("a template panicked"),
            }
            (variables.caller, variables.context) = Default::default();
        }
        let prompt = format!(
            "You answer the phone for {}. Your instructions could not be loaded. Apologise, and offer to \
             transfer the caller to a person. In an emergency, tell them to call the emergency services.",
            agent.name
        );
        Ok(Prompt { prompt, greeting: None })
    }
}

pub(crate) fn render(config: &Config, agent: &Agent, variables: &Variables<'_>) -> Result<Prompt, Problem> {
    let variables = minijinja::Value::from(Serde(variables));
    let text = |name: &str| {
        let rendered =
            config.templates().get_template(name).and_then(|template| template.render(variables.clone()));
        rendered.map(|text| text.trim().to_owned()).map_err(|error| template_problem(config, agent, &error))
    };
    let prompt = text(&agent.prompt)?;
    if prompt.is_empty() {
        return Err(Problem::new(&agent.prompt, None, "renders as nothing"));
    }
    let greeting = agent.greeting.as_ref().map(|_| text(&agent.greeting_template())).transpose()?;
    Ok(Prompt { prompt, greeting: greeting.filter(|greeting| !greeting.is_empty()) })
}

fn template_problem(config: &Config, agent: &Agent, error: &minijinja::Error) -> Problem {
    // An included file's error is the source of its includer's.
    if let Some(inner) = std::error::Error::source(error).and_then(|source| source.downcast_ref()) {
        return template_problem(config, agent, inner);
    }
    let message = error
        .detail()
        .map_or_else(|| error.kind().to_string(), |detail| format!("{}: {detail}", error.kind()));
    match error.name().unwrap_or(&agent.prompt) {
        name if name == agent.greeting_template() => {
            config.problem(&["agents", &agent.id, "greeting"], message)
        }
        file => Problem::new(file, error.line(), message),
    }
}

/// The prompt for a made-up caller, who is either new or has a name and a booking.
pub fn preview(config: &Config, agent: &Agent, now: Timestamp, returning: bool) -> Result<Prompt, Problem> {
    render(config, agent, &Variables::sample(agent, now, returning))
}
