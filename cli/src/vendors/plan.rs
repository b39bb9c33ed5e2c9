//! What it would take to point one of Retell's agents or Vapi's assistants at a stack. Making a plan changes nothing.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use futures_util::future::LocalBoxFuture;
use orbit_hooks_app::hosting::{ToolDefinition, source_of};
use orbit_hooks_handlers::Agent;
use orbit_hooks_protocol::VoicePlatform;
use serde_json::Value;

use crate::{project::Project, stack::Stack};

pub(crate) struct Plan<'a> {
    /// Such as `Retell agent agent_abc`.
    pub(crate) subject: String,
    /// A line for each, with no secret in it.
    pub(crate) changes: Vec<String>,
    pub(crate) warnings: Vec<String>,
    /// All that the changes would touch, as the vendor has it now.
    pub(crate) before: Value,
    /// Makes the changes. A run that stops part-way leaves what the next plan can finish.
    pub(crate) apply: LocalBoxFuture<'a, Result<()>>,
}

/// How one agent or assistant should be.
pub(crate) struct Target {
    pub(crate) id: String,
    pub(super) url: String,
    /// `None` for a stack that takes no events.
    pub(super) events_url: Option<String>,
    pub(super) tools: Vec<ToolDefinition>,
    pub(super) numbers: Vec<String>,
    pub(super) gives_prompts: bool,
}

/// For a call that asks for no prompt, where the user had none of their own.
pub(super) const PLAIN_PROMPT: &str = "You answer the phone for a business. Use your tools for its hours and its bookings, \
    and never guess a time, a price or a policy. In an emergency, tell the caller to ring the emergency services.";

/// One for each id that config gives on `platform`. `named` is a business's key or such an id, and with no config it
/// must be an id.
pub(crate) fn targets(
    platform: VoicePlatform,
    project: &Project,
    stack: &Stack,
    named: Option<&str>,
) -> Result<Vec<Target>> {
    let mut by_id: BTreeMap<&str, Vec<&Agent>> = BTreeMap::new();
    for business in project.businesses() {
        if Some(business.id.as_str()) == named {
            Project::expect_on(platform, business)?;
        }
        if let Some(id) = business.id_on(platform) {
            by_id.entry(id).or_default().push(business);
        }
    }
    match named {
        Some(id) if project.config.is_none() => _ = by_id.insert(id, Vec::new()),
        Some(name) => {
            by_id.retain(|id, businesses| *id == name || businesses.iter().any(|it| it.id == name));
            ensure!(
                !by_id.is_empty(),
                "`{name}` is not a key in config, nor an id that config gives on {platform:?}"
            );
        }
        None if by_id.is_empty() => project
            .businesses()
            .try_for_each(|it| Project::expect_on(platform, it))?,
        None => {}
    }
    ensure!(
        !by_id.is_empty(),
        "give the id on {platform:?} with --agent"
    );
    let source = source_of(platform);
    let url = stack.url(source)?;
    let events_url = stack
        .takes_events()
        .then(|| stack.events_url(source))
        .transpose()?;
    let target = |(id, businesses): (&str, Vec<&Agent>)| Target {
        id: id.into(),
        url: url.to_string(),
        events_url: events_url.as_ref().map(ToString::to_string),
        tools: project.tool_definitions(&businesses),
        numbers: businesses
            .iter()
            .flat_map(|it| &it.numbers)
            .map(|it| it.as_str().into())
            .collect(),
        gives_prompts: project.gives_prompts(),
    };
    Ok(by_id.into_iter().map(target).collect())
}

pub(super) fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

pub(super) fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

/// `old`, with each of `fields` set.
pub(super) fn merged(old: &Value, fields: Value) -> Value {
    let mut all = old.as_object().cloned().unwrap_or_default();
    all.extend(fields.as_object().cloned().unwrap_or_default());
    all.into()
}

/// Whether the vendor holds what was asked for. It may add fields, and write `4000` as `4000.0`.
pub(super) fn holds(actual: &Value, wanted: &Value) -> bool {
    match (actual, wanted) {
        (_, Value::Object(fields)) => fields.iter().all(|(name, field)| match name.as_str() {
            "parameters" => actual[name] == *field,
            _ => holds(&actual[name], field),
        }),
        (Value::Number(one), Value::Number(other)) => one.as_f64() == other.as_f64(),
        _ => actual == wanted,
    }
}

/// A list of event names with those of `needed` that it lacks, or `None` if it lacks none. The default, which is no list, has them.
pub(super) fn with_all(list: &Value, needed: &[&str]) -> Option<Value> {
    let old = list.as_array()?;
    let missing = needed
        .iter()
        .map(|it| Value::from(*it))
        .filter(|it| !old.contains(it));
    let all: Vec<_> = old.iter().cloned().chain(missing).collect();
    (all.len() > old.len()).then(|| all.into())
}

pub(super) fn has_prompt_variable(prompt: &str) -> bool {
    prompt.replace(' ', "").contains("{{prompt}}")
}

/// An old URL's query can hold another service's token.
pub(super) fn url_change(what: &str, old: &Value, new: &str) -> String {
    let old = old
        .as_str()
        .map_or("(none)", |url| url.split('?').next().unwrap_or(url));
    format!("{what}: {old} -> {new}")
}
