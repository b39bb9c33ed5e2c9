//! A script of calls, and what it means for an answer to be the expected one.

use std::{fs, path::Path};

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;
use orbit_hooks_handlers::decode_text;
use serde::Deserialize;
use serde_json::{Map, Value};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Script {
    now: Option<toml::Value>,
    #[serde(default, rename = "call")]
    pub(super) calls: Vec<ScriptedCall>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct ScriptedCall {
    /// The customer's number, whichever way the call goes.
    pub(super) from: Option<String>,
    /// The key of the business in config.
    pub(super) agent: Option<String>,
    pub(super) outbound: bool,
    /// Sends no prompt request, as an agent with a stored prompt does not.
    pub(super) static_prompt: bool,
    pub(super) greeting_has: Vec<String>,
    pub(super) prompt_has: Vec<String>,
    pub(super) prompt_lacks: Vec<String>,
    #[serde(rename = "tool")]
    pub(super) tools: Vec<ToolStep>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ToolStep {
    pub(super) name: String,
    #[serde(default)]
    pub(super) arguments: toml::Table,
    #[serde(default)]
    pub(super) expect: toml::Table,
}

impl Script {
    pub(super) fn read(path: &Path) -> Result<Self> {
        let bytes = fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
        let script: Self =
            toml::from_str(&decode_text(&bytes)).with_context(|| path.display().to_string())?;
        ensure!(
            !script.calls.is_empty(),
            "{} has no [[call]]",
            path.display()
        );
        for call in script.calls.iter().filter(|call| call.static_prompt) {
            ensure!(
                [&call.greeting_has, &call.prompt_has, &call.prompt_lacks]
                    .iter()
                    .all(|it| it.is_empty()),
                "{}: a call with static_prompt gets no prompt or greeting to look for phrases in",
                path.display()
            );
        }
        Ok(script)
    }

    pub(super) fn now(&self) -> Result<Option<Timestamp>> {
        let parse = |now| {
            Memory::default()
                .fill(now)
                .as_str()
                .unwrap_or_default()
                .parse()
        };
        self.now
            .as_ref()
            .map(parse)
            .transpose()
            .context("`now` must be a time such as 2026-05-14T12:00:00Z")
    }
}

/// The latest value of each field that a tool has returned, for `{{ confirmation }}` and its like.
#[derive(Default)]
pub(super) struct Memory(Map<String, Value>);

impl Memory {
    pub(super) fn note(&mut self, result: &Value) {
        self.0
            .extend(result.as_object().cloned().unwrap_or_default());
    }

    pub(super) fn text(&self, template: &str) -> String {
        self.0
            .iter()
            .fold(template.to_owned(), |text, (name, value)| {
                let value = crate::output::cell(value);
                text.replace(&format!("{{{{ {name} }}}}"), &value)
                    .replace(&format!("{{{{{name}}}}}"), &value)
            })
    }

    pub(super) fn table(&self, table: &toml::Table) -> Value {
        table
            .iter()
            .map(|(name, value)| (name.clone(), self.fill(value)))
            .collect()
    }

    fn fill(&self, value: &toml::Value) -> Value {
        match value {
            toml::Value::String(text) => self.text(text).into(),
            toml::Value::Datetime(unquoted) => unquoted.to_string().into(),
            toml::Value::Array(items) => items.iter().map(|item| self.fill(item)).collect(),
            toml::Value::Table(table) => self.table(table),
            scalar => serde_json::json!(scalar),
        }
    }
}

/// How `actual` differs. An object may have more fields, and `"*"` stands for any value.
pub(super) fn differences(expected: &Value, actual: &Value, path: &str) -> Vec<String> {
    let below =
        |step: &dyn std::fmt::Display| format!("{path}.{step}").trim_start_matches('.').to_owned();
    match (expected, actual) {
        (Value::Object(fields), _) => fields
            .iter()
            .flat_map(|(name, field)| differences(field, &actual[name], &below(name)))
            .collect(),
        (Value::Array(wanted), Value::Array(got)) if wanted.len() == got.len() => {
            let pairs = wanted.iter().zip(got).enumerate();
            pairs
                .flat_map(|(at, (wanted, got))| differences(wanted, got, &below(&at)))
                .collect()
        }
        (Value::Number(wanted), Value::Number(got)) if wanted.as_f64() == got.as_f64() => {
            Vec::new()
        }
        _ if expected == actual || expected == "*" && !actual.is_null() => Vec::new(),
        (_, Value::Null) => vec![format!("{path}: expected {expected}, got nothing")],
        _ => vec![format!("{path}: expected {expected}, got {actual}")],
    }
}
