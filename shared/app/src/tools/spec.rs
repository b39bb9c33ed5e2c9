//! What is known of a tool without running it.

use std::sync::OnceLock;

use serde_json::Value;

type Schema = (Option<String>, Value);

/// A tool's name, schema and settings. [`Tool`](crate::Tool) derives one. Make your own for a tool
/// that is only known at run time, and pass it to [`App::dynamic_tool`](crate::hooks::AppHooks::dynamic_tool).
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

    /// What the model reads to decide when to call it.
    pub fn description(&self) -> &str {
        self.schema().0.as_deref().unwrap_or(&self.name)
    }

    /// Its [parameters](Self::parameters), in the part of JSON Schema that every voice model takes.
    pub fn portable_parameters(&self) -> Value {
        let mut parameters = self.parameters().clone();
        if self.is_derived()
            && let Some(keywords) = parameters.as_object_mut()
        {
            keywords.shift_remove("additionalProperties");
        }
        super::portable::portable(&parameters)
    }

    /// Why a platform would refuse its definition.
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
