//! The checks on the templates in `[agents.<id>.texts]`.

use orbit_hooks_app::hooks::ToolSpec;

use super::wording::{render, sample_variables, segments};
use crate::{
    config::{Agent, Config, Report},
    requests::{TEXT, template_problems},
};

pub(super) fn check(config: &Config, _: &[ToolSpec], report: &mut Report) {
    for agent in config.agents.values() {
        check_agent(config, agent, report);
    }
}

fn check_agent(config: &Config, agent: &Agent, report: &mut Report) {
    let Some(texts) = agent.texts() else { return };
    for (_, key, source) in texts.templates() {
        let variables = sample_variables(agent, source);
        let problem =
            |message: String| config.problem(&["agents", &agent.id, "texts", key], message);
        let mut errors = template_problems(&TEXT, source, &variables);
        let rendered = render(source, &variables);
        if errors.is_empty()
            && let Err(cause) = rendered
        {
            errors.push(cause.into());
        }
        report.errors.extend(errors.into_iter().map(problem));
        if let Some((count @ 2.., cause)) = rendered.ok().map(|text| segments(&text)) {
            let cause = cause.map(|it| {
                format!(
                    ". `{it}` is outside the SMS alphabet, which cuts a segment to 70 characters"
                )
            });
            report.warnings.push(problem(format!(
                "takes {count} SMS segments, and each is billed{}",
                cause.unwrap_or_default()
            )));
        }
    }
    if agent.opt_out_by_default {
        let message = "none is sent, because opt_out_by_default treats every caller as opted out";
        report
            .warnings
            .push(config.problem(&["agents", &agent.id, "texts"], message));
    }
}
