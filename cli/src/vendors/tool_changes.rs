//! What it takes for an Orbitali agent's tools to match config.

use std::fmt;

use anyhow::{Result, ensure};
use orbit_hooks_app::hooks::AppHooks;
use orbit_hooks_handlers::Agent;
use serde_json::{Value, json};

use crate::{output::cell, project::Project};

/// A PUT replaces the whole tool, so it carries all of these.
const FIELDS: [&str; 8] = [
    "name",
    "description",
    "parameterSchema",
    "responseSchema",
    "timeoutMs",
    "onError",
    "enabled",
    "toolUrl",
];

pub(crate) struct ToolChange {
    /// `None` for a new tool.
    pub(super) id: Option<String>,
    pub(super) fields: Value,
    summary: String,
}

impl fmt::Display for ToolChange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "tool {}: {}", cell(&self.fields["name"]), self.summary)
    }
}

fn change(old: Option<&Value>, wanted: &Value) -> Option<ToolChange> {
    let value = |name: &str| {
        wanted
            .get(name)
            .or(old.and_then(|old| old.get(name)))
            .cloned()
            .unwrap_or_default()
    };
    let fields: Value = FIELDS.iter().map(|name| (*name, value(name))).collect();
    let Some(old) = old else {
        return Some(ToolChange {
            id: None,
            fields,
            summary: "(none) -> new".into(),
        });
    };
    let differences = FIELDS
        .iter()
        .filter(|name| fields[**name] != old[**name])
        .map(|&name| match name {
            "description" | "parameterSchema" => format!("{name} -> config's"),
            _ => format!("{name} {} -> {}", old[name], fields[name]),
        });
    let summary = differences.collect::<Vec<_>>().join(", ");
    (!summary.is_empty()).then(|| ToolChange {
        id: Some(cell(&old["id"])),
        fields,
        summary,
    })
}

/// A tool is ours if it goes to the Server URL and the app or its config has its name. One of ours
/// that the agent no longer lists is disabled, never deleted. Any other is left alone.
pub(crate) fn tool_changes(
    project: &Project,
    businesses: &[&Agent],
    remote: &[Value],
) -> Result<Vec<ToolChange>> {
    let definitions = project.tool_definitions(businesses);
    let mut changes = Vec::new();
    for definition in &definitions {
        let old = remote.iter().find(|tool| tool["name"] == *definition.name);
        ensure!(
            old.is_none_or(|old| old["toolUrl"].is_null()),
            "its tool `{}` calls a URL of its own. Rename it there, or take it out of config",
            definition.name
        );
        changes.extend(change(old, &json!(definition)));
    }
    for old in remote.iter().filter(|tool| tool["toolUrl"].is_null()) {
        let name = cell(&old["name"]);
        if project.app.tools().any(|tool| tool.name == name)
            && definitions.iter().all(|definition| definition.name != name)
        {
            changes.extend(change(Some(old), &json!({ "enabled": false })));
        }
    }
    Ok(changes)
}
