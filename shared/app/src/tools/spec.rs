//! What is known of a tool without running it.

use std::sync::OnceLock;

use serde::Serialize;
use serde_json::Value;

/// Added to the tool deadline in a definition, for a cold start and the network.
const TIMEOUT_MARGIN_MS: u32 = 2000;

type Schema = (Option<String>, Value);

/// A tool's name, schema and settings. [`Tool`](crate::Tool) derives one. Make your own for a tool
/// that is only known at run time, and pass it to [`App::dynamic_tool`](crate::App::dynamic_tool).
#[derive(Clone)]
#[non_exhaustive]
pub struct ToolSpec {
    /// As the model calls it.
    pub name: String,
    /// See [`Tool::WRITES`](crate::Tool::WRITES).
    pub writes: bool,
    /// See [`Tool::ALLOW`](crate::Tool::ALLOW).
    pub allow: Vec<String>,
    /// See [`Tool::TAGS`](crate::Tool::TAGS).
    pub tags: &'static [&'static str],
    /// Secrets that the tool always needs. They are declared, and load while the call is looked up.
    pub secrets: Vec<String>,
    /// Derived on first use, so that a cold start pays for no schema.
    schema: OnceLock<Schema>,
    derive: Option<fn() -> Schema>,
}

/// A tool as Orbitali's API and dashboard take it.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct ToolDefinition {
    /// As the model calls it.
    pub name: String,
    /// What the model reads to decide when to call it.
    pub description: String,
    /// The JSON Schema of its arguments.
    pub parameter_schema: Value,
    /// Longer than this system's deadline, so that the model hears its answer and not a timeout.
    pub timeout_ms: u32,
    /// What Orbitali tells the model when the request fails.
    pub on_error: &'static str,
    /// Whether the model is offered it.
    pub enabled: bool,
}

impl ToolSpec {
    /// A tool that only reads. `parameters` is a JSON Schema of the type `object`.
    pub fn new(name: impl Into<String>, description: impl Into<String>, parameters: Value) -> Self {
        Self {
            schema: (Some(description.into()), parameters).into(),
            ..Self::named(name.into(), None)
        }
    }

    pub(super) fn named(name: String, derive: Option<fn() -> Schema>) -> Self {
        Self {
            name,
            writes: false,
            allow: Vec::new(),
            tags: &[],
            secrets: Vec::new(),
            schema: OnceLock::new(),
            derive,
        }
    }

    fn schema(&self) -> &Schema {
        self.schema
            .get_or_init(|| self.derive.map(|derive| derive()).unwrap_or_default())
    }

    /// Whether it comes from a type that implements [`Tool`](crate::Tool).
    pub fn is_derived(&self) -> bool {
        self.derive.is_some()
    }

    /// The JSON Schema of its arguments.
    pub fn parameters(&self) -> &Value {
        &self.schema().1
    }

    /// Its definition, for a system that answers within `deadline_ms`.
    pub fn definition(&self, deadline_ms: u32) -> ToolDefinition {
        let (description, mut parameters) = self.schema().clone();
        if let Some(keywords) = parameters.as_object_mut().filter(|_| self.is_derived()) {
            keywords.shift_remove("additionalProperties");
        }
        ToolDefinition {
            name: self.name.clone(),
            description: description.unwrap_or_else(|| self.name.clone()),
            parameter_schema: super::portable::portable(&parameters),
            timeout_ms: deadline_ms + TIMEOUT_MARGIN_MS,
            on_error: "return_error",
            enabled: true,
        }
    }

    /// Why Orbitali would refuse its definition.
    pub(crate) fn definition_problem(&self) -> Option<&'static str> {
        let (description, parameters) = self.schema();
        match description.as_ref().map(|text| text.chars().count()) {
            None | Some(0) => Some("needs a doc comment, which tells the model when to use it"),
            Some(1001..) => Some("has a description of more than 1,000 characters"),
            _ if self.is_derived() && parameters.to_string().contains(r#""$ref":"#) => {
                Some("has an argument whose type contains itself, which voice models cannot take")
            }
            _ => None,
        }
    }
}
