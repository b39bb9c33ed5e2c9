//! The checks for `[forward]`.

use orbit_hooks_app::hooks::ToolSpec;
use orbit_hooks_protocol::catalogue::{self, Entry};
use serde_json::{Value, json};

use super::{config::Forward, events::variables, selection::when_variables};
use crate::{
    config::{Config, Report, did_you_mean},
    requests::{ANY, TEXT, header_problems, template_problems, url_problems},
};

/// The events that name a business's number or agent, or a call or a conversation that leads to one.
const OF_A_BUSINESS: &[&str] = &[
    "agent.*",
    "booking.*",
    "calendar.*",
    "call.*",
    "conference.ended",
    "conference.participant_*",
    "conversation.*",
    "desk.*",
    "dtmf.*",
    "error.*",
    "function.*",
    "message.created",
    "message.received",
    "recording.*",
    "transcript.*",
    "voicemail.*",
    "whatsapp.call.accepted",
    "whatsapp.call.connected",
    "whatsapp.call.received",
    "whatsapp.call.terminated",
];
const NAMES_SHOWN: usize = 5;

pub(super) fn check(config: &Config, _: &[ToolSpec], report: &mut Report) {
    report.errors.extend(config.forwards_without_agents());
    for (name, forward) in config.forwards() {
        let problem =
            |(key, message): (&str, String)| config.problem(&["forward", name, key], message);
        report
            .errors
            .extend(errors(forward).into_iter().map(problem));
        report.warnings.extend(
            warnings(forward)
                .into_iter()
                .map(|message| problem(("events", message))),
        );
    }
}

/// Each with the key that it is about.
fn errors(forward: &Forward) -> Vec<(&'static str, String)> {
    let event = json!({
        "id": "", "type": "", "source": "", "created_at": "", "redacted": false, "redacted_reason": "",
        "truncated": false, "data": ANY,
    });
    let mut errors: Vec<_> = url_problems(&forward.url)
        .into_iter()
        .map(|message| ("url", message))
        .collect();
    errors.extend(header_problems(forward.headers.keys()).map(|message| ("headers", message)));
    let variables = variables(&event, Default::default()).0;
    for (key, source) in forward
        .templates()
        .into_iter()
        .filter(|(key, _)| *key != "url")
    {
        errors.extend(
            template_problems(&TEXT, source, &variables)
                .into_iter()
                .map(|message| (key, message)),
        );
    }
    if let Some(when) = &forward.when {
        errors.extend(
            when_problems(when, &event)
                .into_iter()
                .map(|message| ("when", message)),
        );
    }
    errors
}

fn when_problems(when: &str, event: &Value) -> Vec<String> {
    match TEXT.compile_expression(when) {
        Ok(_) => template_problems(&TEXT, &format!("{{{{ {when} }}}}"), &when_variables(event)),
        Err(cause) => {
            vec![format!(
                "must be an expression with no braces around it, such as event.data.urgent: {cause}"
            )]
        }
    }
}

fn warnings(forward: &Forward) -> Vec<String> {
    let names = || catalogue::ENTRIES.iter().flat_map(Entry::names);
    let unknown = forward
        .events
        .iter()
        .filter(|pattern| !names().any(|name| Forward::matches(pattern, name)));
    let mut warnings: Vec<_> = unknown
        .map(|pattern| {
            format!(
                "`{pattern}` matches no event in the catalogue{}",
                did_you_mean(pattern, names())
            )
        })
        .collect();
    let of_none: Vec<_> = catalogue::ENTRIES
        .iter()
        .filter(|entry| {
            forward
                .events
                .iter()
                .any(|pattern| entry.is_named_by(pattern))
        })
        .filter(|entry| {
            !OF_A_BUSINESS
                .iter()
                .any(|pattern| catalogue::matches(pattern, entry.name))
        })
        .map(|entry| format!("`{}`", entry.name))
        .collect();
    if forward.named_agents().is_some() && !of_none.is_empty() {
        let mut listed = of_none[..of_none.len().min(NAMES_SHOWN)].join(", ");
        if of_none.len() > NAMES_SHOWN {
            listed += &format!(" and {} more", of_none.len() - NAMES_SHOWN);
        }
        warnings.push(format!(
            "{listed} can belong to no business, and only a forward with agents = [\"*\"] gets such an event"
        ));
    }
    warnings
}
