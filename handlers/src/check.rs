//! The checks on a config that need the tools, the templates and the event catalogue. They run in
//! the functions' build and in the CLI, so that a cold start need not repeat them.

use orbit_hooks_app::{
    App,
    hooks::{AppHooks, ToolSpec},
};
use orbit_hooks_protocol::VoicePlatform;
use orbit_hooks_protocol::orbitali::OWN_TOOLS;

use crate::{
    config::{Agent, Config, Report, did_you_mean},
    features::{built_in_tools, check_each},
};

/// Checks a config for an app that has the built-in tools and no others.
pub fn check(config: &Config) -> Report {
    check_with(config, &built_in_tools())
}

/// Takes each tool that an agent lists, and that nothing else defines, for one of the app's own.
pub(crate) fn check_before_build(config: &Config) -> Report {
    let listed = config.agents.values().flat_map(|agent| &agent.tools);
    let own = listed
        .filter(|name| !config.tool_names.contains(*name) && !OWN_TOOLS.contains(&name.as_str()));
    let own = own.map(|name| ToolSpec::new(name, "", serde_json::Value::Null));
    check_with(
        config,
        &built_in_tools().into_iter().chain(own).collect::<Vec<_>>(),
    )
}

/// Checks a config for `app`, whose own tools an agent may list too.
pub fn check_app(config: &Config, app: &App) -> Report {
    let in_code = app
        .tools()
        .filter(|tool| tool.is_derived() || !config.tool_names.contains(&tool.name));
    let in_code: Vec<_> = in_code.cloned().collect();
    let built_in = built_in_tools();
    let mut report = check_with(config, &in_code);
    for ToolSpec { name, .. } in &in_code {
        let is_known = config
            .agents
            .values()
            .any(|agent| agent.tools.contains(name))
            || config.tool_names.contains(name)
            || built_in.iter().any(|tool| tool.name == *name);
        if !is_known {
            let message =
                format!("no call can use your tool `{name}`: add it to an agent's `tools`");
            report.warnings.push(config.problem(&["agents"], message));
        }
    }
    report
}

fn check_with(config: &Config, rust_tools: &[ToolSpec]) -> Report {
    let mut report = Report::default();
    for agent in config.agents.values() {
        check_tools(config, agent, rust_tools, &mut report);
        check_routing(config, agent, &mut report);
    }
    check_each(config, rust_tools, &mut report);
    // Agents that share a prompt share its problems.
    for problems in [&mut report.errors, &mut report.warnings] {
        problems.sort_by(|a, b| (&a.file, a.line, &a.message).cmp(&(&b.file, b.line, &b.message)));
        problems.dedup();
    }
    report
}

fn check_tools(config: &Config, agent: &Agent, rust_tools: &[ToolSpec], report: &mut Report) {
    let problem = |key: &str, message: String| config.problem(&["agents", &agent.id, key], message);
    for name in agent
        .tools
        .iter()
        .filter(|name| !config.tool_names.contains(*name))
    {
        match rust_tools.iter().find(|tool| tool.name == *name) {
            Some(_) => {}
            None if OWN_TOOLS.contains(&name.as_str()) => {
                report.errors.push(problem(
                    "tools",
                    format!("`{name}` is Orbitali's own tool: turn it on in its dashboard"),
                ));
            }
            None => {
                let known = rust_tools
                    .iter()
                    .map(|tool| tool.name.as_str())
                    .chain(config.tool_names.iter().map(String::as_str));
                let hint = did_you_mean(name, known);
                report.errors.push(problem(
                    "tools",
                    format!("`{name}` is neither built in nor under [tools]{hint}"),
                ));
            }
        }
    }
}

fn check_routing(config: &Config, agent: &Agent, report: &mut Report) {
    let is_default = config
        .default_agent()
        .is_some_and(|default| default.id == agent.id);
    let own_id = agent
        .agent_ids
        .iter()
        .any(|id| config.agents_by_id(Some(id)).len() == 1);
    let is_elsewhere = [VoicePlatform::Retell, VoicePlatform::Vapi]
        .iter()
        .any(|it| agent.id_on(*it).is_some());
    if is_elsewhere && agent.agent_ids.is_empty() && !agent.numbers.is_empty() {
        return;
    }
    let own_id = own_id
        || config
            .agent_on(
                VoicePlatform::Retell,
                None,
                agent.id_on(VoicePlatform::Retell),
            )
            .is_some_and(|it| it.id == agent.id);
    let message = match (
        is_default,
        agent.numbers.is_empty(),
        agent.agent_ids.is_empty(),
    ) {
        (false, true, _) if !own_id => {
            "no call can reach it: give it numbers or an agent id of its own, or make it default_agent"
        }
        (_, false, true) if !is_default || config.agents.len() > 1 => {
            "add its agent_ids, or a tool call whose call record is missing could be taken for another agent's"
        }
        _ => return,
    };
    report
        .warnings
        .push(config.problem(&["agents", &agent.id], message));
}
