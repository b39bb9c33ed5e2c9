//! Rewrites a tool's schema in the part of JSON Schema that Vapi takes.

use orbit_hooks_app::hosting::ToolDefinition;
use serde_json::{Map, Value, json};

use super::plan::{items, merged, text};

const FORMATS: [&str; 9] = [
    "date-time",
    "time",
    "date",
    "duration",
    "email",
    "hostname",
    "ipv4",
    "ipv6",
    "uuid",
];

/// As much of a schema as Vapi takes. Arguments are still checked against the whole of it.
fn narrowed(schema: &Value) -> Value {
    let choices = [
        items(&schema["anyOf"]),
        items(&schema["oneOf"]),
        items(&schema["allOf"]),
    ]
    .concat();
    let choices: Vec<_> = choices.iter().filter(|it| it["type"] != "null").collect();
    if let (true, [only]) = (schema["type"].is_null(), &choices[..]) {
        let mut both = merged(only, schema.clone());
        both.as_object_mut()
            .into_iter()
            .for_each(|it| it.retain(|name, _| !name.ends_with("Of")));
        return narrowed(&both);
    }
    let mut types = items(&schema["type"])
        .iter()
        .chain([&schema["type"]])
        .chain(choices.iter().map(|it| &it["type"]));
    let kind = types
        .find(|it| it.is_string() && *it != "null")
        .map_or("string", text);
    let mut kept = Map::from_iter([("type".into(), kind.into())]);
    for (name, value) in schema.as_object().into_iter().flatten() {
        let value = match (name.as_str(), value) {
            ("description" | "title" | "pattern" | "required", _) => value.clone(),
            ("format", _) if FORMATS.contains(&text(value)) => value.clone(),
            ("enum", Value::Array(all)) if kind == "string" => {
                all.iter().filter(|it| it.is_string()).cloned().collect()
            }
            ("items", _) => narrowed(value),
            ("properties", Value::Object(all)) => all
                .iter()
                .map(|(name, it)| (name.clone(), narrowed(it)))
                .collect(),
            _ => continue,
        };
        kept.insert(name.clone(), value);
    }
    let constants: Vec<_> = choices
        .iter()
        .filter_map(|it| it["const"].as_str())
        .collect();
    if !constants.is_empty() && constants.len() == choices.len() {
        kept.insert("enum".into(), constants.into());
    }
    kept.into()
}

/// A tool's `function`, as Vapi takes it.
pub(crate) fn vapi_function(tool: &ToolDefinition) -> Value {
    let mut parameters = narrowed(&tool.parameter_schema);
    parameters.as_object_mut().into_iter().for_each(|it| {
        it.retain(|name, _| ["type", "properties", "required"].contains(&name.as_str()))
    });
    json!({ "name": tool.name, "description": tool.description, "parameters": parameters })
}
