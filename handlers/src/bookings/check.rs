//! The checks on a business's booking settings that need its tools, or that only warn.

use orbit_hooks_app::hooks::ToolSpec;

use super::tools::definitions::NEEDS_HOURS;
use crate::config::{Agent, Config, Report};

pub(super) fn check(config: &Config, rust_tools: &[ToolSpec], report: &mut Report) {
    for agent in config.agents.values() {
        check_hours(config, agent, rust_tools, report);
        check_capacity(config, agent, report);
        check_fields(config, agent, report);
    }
}

fn check_hours(config: &Config, agent: &Agent, rust_tools: &[ToolSpec], report: &mut Report) {
    for ToolSpec { name, tags, .. } in rust_tools {
        let is_used = agent.tools.contains(name) && !config.tool_names.contains(name);
        if is_used && tags.contains(&NEEDS_HOURS) && agent.hours.never_open() {
            let message = format!(
                "`{name}` needs opening hours: add [agents.{}.hours]",
                agent.id
            );
            report
                .errors
                .push(config.problem(&["agents", &agent.id, "tools"], message));
        }
    }
}

fn check_fields(config: &Config, agent: &Agent, report: &mut Report) {
    for (name, field) in &agent.booking().fields {
        let problem = |key: &str, message: String| {
            config.problem(
                &["agents", &agent.id, "booking", "fields", name, key],
                message,
            )
        };
        report.errors.extend(
            field
                .pattern_mistake()
                .map(|cause| problem("pattern", cause)),
        );
        if field.read_back && agent.booking().proof_field() == Some(name) {
            report.warnings.push(problem(
                "read_back",
                "this field is the proof that `verify_with` asks for, so it is never read back"
                    .into(),
            ));
        }
    }
}

fn check_capacity(config: &Config, agent: &Agent, report: &mut Report) {
    if agent.booking().windows.is_some() {
        return;
    }
    let problem = |key: &str, message: String| config.problem(&["agents", &agent.id, key], message);
    if agent.capacity() < agent.staff().len() {
        let message = format!(
            "capacity is {}, so the {} staff cannot all be booked at once",
            agent.capacity(),
            agent.staff().len()
        );
        report.warnings.push(problem("booking", message));
    } else if agent.capacity() > agent.staff().len() && !agent.staff().is_empty() {
        let message = format!(
            "capacity is {}, but each booking takes one of the {} staff, so no more than that can overlap",
            agent.capacity(),
            agent.staff().len()
        );
        report.warnings.push(problem("booking", message));
    }
}
