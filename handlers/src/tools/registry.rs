//! What makes a type a tool, and the definitions that Orbitali is given.

use futures_util::future::BoxFuture;
use orbit_hooks_agent_config::{Agent, Config};
use orbit_hooks_business::Call;
use schemars::{JsonSchema, generate::SchemaSettings};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value, json};

use super::{BUILT_IN, ToolError, ToolResult, arguments};

/// A tool is its arguments. The model reads the doc comments on the struct and its fields.
pub(crate) trait Tool: DeserializeOwned + JsonSchema + Send + 'static {
    const NAME: &str;
    /// Whether it changes anything, so that running out of time leaves its outcome unknown.
    const WRITES: bool = false;
    const NEEDS_HOURS: bool = false;

    fn run(self, call: &mut Call<'_>) -> impl Future<Output = ToolResult> + Send;
}

pub(crate) struct Registered {
    pub(crate) name: &'static str,
    pub(crate) writes: bool,
    pub(crate) needs_hours: bool,
    schema: fn() -> Value,
    pub(crate) run: for<'a> fn(Value, &'a mut Call<'_>) -> BoxFuture<'a, ToolResult>,
}

impl Registered {
    pub(crate) const fn of<T: Tool>() -> Self {
        Self {
            name: T::NAME,
            writes: T::WRITES,
            needs_hours: T::NEEDS_HOURS,
            schema: schema::<T>,
            run: run::<T>,
        }
    }

    pub(crate) fn named(name: &str) -> Option<&'static Self> {
        BUILT_IN.iter().find(|tool| tool.name == name)
    }
}

fn run<'a, T: Tool>(sent: Value, call: &'a mut Call<'_>) -> BoxFuture<'a, ToolResult> {
    Box::pin(async move {
        let arguments = arguments::as_meant(sent, &schema::<T>())?;
        let tool: T = serde_path_to_error::deserialize(arguments)
            .map_err(|error| ToolError::invalid(format!("{error}.")))?;
        tool.run(call).await
    })
}

/// Flat, with no references or null types, which voice models' function calling often refuses.
fn schema<T: Tool>() -> Value {
    let settings = SchemaSettings::draft07().with(|settings| {
        settings.inline_subschemas = true;
        settings.meta_schema = None;
    });
    let derived = settings.into_generator().into_root_schema_for::<T>().to_value();
    let mut properties = derived["properties"].as_object().cloned().unwrap_or_default();
    for property in properties.values_mut() {
        if let Some(kind) =
            property["type"].as_array().and_then(|kinds| kinds.iter().find(|kind| *kind != "null"))
        {
            property["type"] = kind.clone();
        }
        if let Some(description) = property["description"].as_str() {
            property["description"] = description.replace('\n', " ").into();
        }
    }
    let required = derived.get("required").cloned().unwrap_or_else(|| json!([]));
    json!({ "description": derived["description"], "type": "object", "properties": properties, "required": required })
}

/// A tool as Orbitali's API and dashboard take it.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct ToolDefinition {
    pub name: String,
    pub description: String,
    pub parameter_schema: Value,
    /// Longer than this system's deadline, so that the model hears its answer and not a timeout.
    pub timeout_ms: u32,
    pub on_error: &'static str,
    pub enabled: bool,
}

/// Whether `name` is built in or declared in config.
pub fn is_own_tool(config: &Config, name: &str) -> bool {
    config.tools.contains_key(name) || Registered::named(name).is_some()
}

/// The definitions for one Orbitali agent, which several businesses may share.
pub fn tool_definitions(config: &Config, agents: &[&Agent]) -> Vec<ToolDefinition> {
    let mut definitions: Vec<ToolDefinition> = Vec::new();
    for name in agents.iter().flat_map(|agent| &agent.tools) {
        let (description, parameter_schema) = match (config.tools.get(name), Registered::named(name)) {
            _ if definitions.iter().any(|definition| definition.name == *name) => continue,
            (Some(tool), _) => (tool.description.trim().to_owned(), tool.parameters.clone()),
            (None, Some(tool)) => describe(tool, agents),
            (None, None) => continue,
        };
        definitions.push(ToolDefinition {
            name: name.clone(),
            description,
            parameter_schema,
            // The extra is for a cold start and the network.
            timeout_ms: config.deadlines.tool_ms + 2000,
            on_error: "return_error",
            enabled: true,
        });
    }
    definitions
}

fn describe(tool: &Registered, agents: &[&Agent]) -> (String, Value) {
    let mut schema = (tool.schema)();
    let description =
        schema.as_object_mut().and_then(|schema| schema.shift_remove("description")).unwrap_or_default();
    let staff: Vec<_> =
        agents.iter().flat_map(|agent| agent.staff.values()).map(|staff| &staff.name).collect();
    let services: Vec<_> =
        agents.iter().flat_map(|agent| agent.services.values()).map(|service| &service.name).collect();
    if let Some(properties) = schema["properties"].as_object_mut().filter(|_| tool.needs_hours) {
        for (argument, choices) in [("staff", staff), ("service", services)] {
            if choices.is_empty() {
                properties.shift_remove(argument);
            } else if let (Some(property), [_]) = (properties.get_mut(argument), agents) {
                // One business's names must not reach another's model.
                property["enum"] = json!(choices);
            }
        }
    }
    (description.as_str().unwrap_or(tool.name).replace('\n', " "), schema)
}
