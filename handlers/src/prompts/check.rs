use jiff::{SignedDuration, Timestamp};
use orbit_hooks_app::hooks::ToolSpec;
use serde_json::{Map, Value, json};

use super::{render::render, variables::Variables};
use crate::{
    config::{Agent, Config, Problem, Report},
    http_tools::{HttpTool, steps},
    requests::{ANY, unknown_variable},
};

/// Orbitali's limits for a stored prompt and greeting.
const PROMPT_CHARS: usize = 36_000;
const GREETING_CHARS: usize = 1000;

const NO_BOOKINGS: &str = "`caller.bookings` is always empty, because a caller must first prove that a booking is \
    theirs. Use `caller.booking_count`, and have the agent ask for the name and call lookup_customer";

pub(super) fn check(config: &Config, _: &[ToolSpec], report: &mut Report) {
    for agent in config.agents.values() {
        check_context(config, agent, report);
        check_templates(config, agent, report);
    }
}

fn check_context(config: &Config, agent: &Agent, report: &mut Report) {
    let problem = |key: &str, message: String| config.problem(&["agents", &agent.id, key], message);
    if let Some(name) = &agent.context {
        let required = |tool: &HttpTool| {
            tool.parameters["required"]
                .as_array()
                .is_some_and(|r| !r.is_empty())
        };
        if config
            .http_tools()
            .get(name)
            .is_none_or(|tool| tool.writes() || required(tool))
        {
            let message = format!(
                "`{name}` must be a tool under [tools] that only reads and needs no arguments"
            );
            report.errors.push(problem("context", message));
        }
    }
}

fn check_templates(config: &Config, agent: &Agent, report: &mut Report) {
    let now = Timestamp::now();
    // Each kind of caller, in and out of hours, so that most branches run.
    for round in 0..8 {
        let mut variables = Variables::sample(
            agent,
            now + SignedDuration::from_hours(round * 9),
            round % 2 == 1,
        );
        variables.call.direction = if round % 4 < 2 { "inbound" } else { "outbound" };
        let prompt = match render(config, agent, &variables) {
            Ok(prompt) => prompt,
            Err(problem) => {
                report.errors.push(problem);
                break;
            }
        };
        for (key, text, limit) in [
            ("prompt", Some(prompt.prompt), PROMPT_CHARS),
            ("greeting", prompt.greeting, GREETING_CHARS),
        ] {
            if text.is_some_and(|text| text.chars().count() > limit) {
                let message =
                    format!("renders longer than the {limit} characters that Orbitali stores");
                report
                    .warnings
                    .push(config.problem(&["agents", &agent.id, key], message));
            }
        }
    }

    let mut known = json!(Variables::sample_with_bookings(agent, now, true));
    known["caller"]["consent"] = ANY.into();
    let returns = agent
        .context
        .iter()
        .filter_map(|name| config.http_tools().get(name))
        .flat_map(|tool| &tool.returns);
    let roots = returns.filter_map(|path| Some(steps(path)?[0].replace("[]", "items")));
    known["context"] = Value::Object(roots.map(|root| (root, ANY.into())).collect::<Map<_, _>>());

    let greeting = agent.greeting_template();
    for (name, template) in config.templates().templates() {
        // An included file also sees the variables that its includer sets, and may serve other agents.
        let included = name != agent.prompt && name != greeting;
        let problem = |path: &str, message: String| {
            if name == greeting {
                return config.problem(&["agents", &agent.id, "greeting"], message);
            }
            let in_tag = |line: &str| line.split('{').skip(1).any(|tag| tag.contains(path));
            Problem::new(
                name,
                template.source().lines().position(in_tag).map(|at| at + 1),
                message,
            )
        };
        for path in template.undeclared_variables(true) {
            // Whether an included file serves this agent is not known, so it counts only if it would for all.
            let is_empty = if included {
                config
                    .agents
                    .values()
                    .all(|agent| agent.booking().needs_proof())
            } else {
                agent.booking().needs_proof()
            };
            if is_empty && (path == "caller.bookings" || path.starts_with("caller.bookings.")) {
                report.warnings.push(problem(&path, NO_BOOKINGS.into()));
            }
            let shared = ["agent.", "call.", "caller.", "now."]
                .iter()
                .any(|root| path.starts_with(root));
            let is_checked = !included || shared && config.files().get(name).is_some();
            if is_checked && let Some(message) = unknown_variable(&path, &known) {
                report.errors.push(problem(&path, message));
            }
        }
    }
}
