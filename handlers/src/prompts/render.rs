//! Fills in a prompt's and a greeting's templates.

use jiff::Timestamp;
use minijinja::value::Serde;
use orbit_hooks_app::Prompt;

use super::variables::Variables;
use crate::config::{Agent, Config, Problem};

pub(crate) fn render(
    config: &Config,
    agent: &Agent,
    variables: &Variables<'_>,
) -> Result<Prompt, Problem> {
    let variables = minijinja::Value::from(Serde(variables));
    let text = |name: &str| {
        let rendered = config
            .templates()
            .get_template(name)
            .and_then(|template| template.render(variables.clone()));
        rendered
            .map(|text| text.trim().to_owned())
            .map_err(|error| template_problem(config, agent, &error))
    };
    let prompt = text(&agent.prompt)?;
    if prompt.is_empty() {
        return Err(Problem::new(&agent.prompt, None, "renders as nothing"));
    }
    let greeting = agent
        .greeting
        .as_ref()
        .map(|_| text(&agent.greeting_template()))
        .transpose()?;
    Ok(Prompt {
        prompt,
        greeting: greeting.filter(|greeting| !greeting.is_empty()),
    })
}

fn template_problem(config: &Config, agent: &Agent, error: &minijinja::Error) -> Problem {
    // An included file's error is the source of its includer's.
    if let Some(inner) = std::error::Error::source(error).and_then(|source| source.downcast_ref()) {
        return template_problem(config, agent, inner);
    }
    let message = error.detail().map_or_else(
        || error.kind().to_string(),
        |detail| format!("{}: {detail}", error.kind()),
    );
    match error.name().unwrap_or(&agent.prompt) {
        name if name == agent.greeting_template() => {
            config.problem(&["agents", &agent.id, "greeting"], message)
        }
        file => Problem::new(file, error.line(), message),
    }
}

/// The prompt for a made-up caller, who is either new or has a name and a booking.
pub fn preview(
    config: &Config,
    agent: &Agent,
    now: Timestamp,
    returning: bool,
) -> Result<Prompt, Problem> {
    render(config, agent, &Variables::sample(agent, now, returning))
}
