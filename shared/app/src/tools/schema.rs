//! A tool's JSON Schema, in the small part of the standard that voice models take.

use schemars::{JsonSchema, generate::SchemaSettings};
use serde_json::{Value, json};

/// The description and the parameters of the tool whose arguments are `T`.
pub(super) fn derive<T: JsonSchema>() -> (Option<String>, Value) {
    let settings = SchemaSettings::draft07().with(|settings| {
        settings.inline_subschemas = true;
        settings.meta_schema = None;
    });
    let mut derived = settings
        .into_generator()
        .into_root_schema_for::<T>()
        .to_value();
    simplify(&mut derived);
    let or = |name: &str, empty: Value| derived.get(name).cloned().unwrap_or(empty);
    let mut parameters = json!({ "type": "object", "properties": or("properties", json!({})), "required": or("required", json!([])) });
    // A struct with a flattened map takes whatever else it is given.
    if derived["additionalProperties"] == true {
        parameters["additionalProperties"] = true.into();
    }
    (
        derived["description"].as_str().map(str::to_owned),
        parameters,
    )
}

/// Function calling often refuses null types, unions and Rust's own number formats. An optional
/// argument needs none of them: it is simply not in `required`.
fn simplify(schema: &mut Value) {
    let Some(fields) = schema.as_object_mut() else {
        return;
    };
    for union in ["anyOf", "oneOf"] {
        let Some(Value::Array(choices)) = fields.get_mut(union) else {
            continue;
        };
        choices.retain(|choice| choice["type"] != "null");
        choices.iter_mut().for_each(simplify);
        let merged = match &choices[..] {
            [only] => only.as_object().cloned(),
            choices => names_in(choices).and_then(|names| {
                json!({ "type": "string", "enum": names })
                    .as_object()
                    .cloned()
            }),
        };
        for (name, value) in merged
            .inspect(|_| drop(fields.shift_remove(union)))
            .into_iter()
            .flatten()
        {
            fields.entry(name).or_insert(value);
        }
    }
    if let Some(kind) = fields
        .get("type")
        .and_then(|kinds| kinds.as_array()?.iter().find(|kind| *kind != "null"))
    {
        fields.insert("type".into(), kind.clone());
    }
    let numeric = fields
        .get("type")
        .is_some_and(|kind| kind == "integer" || kind == "number");
    fields.retain(|name, value| {
        !(name == "format" && numeric || name == "default" && value.is_null())
    });
    for (name, value) in fields {
        match (name.as_str(), value) {
            ("description", Value::String(text)) => *text = text.replace('\n', " "),
            ("enum", Value::Array(choices)) => choices.retain(|choice| !choice.is_null()),
            ("properties", Value::Object(properties)) => properties.values_mut().for_each(simplify),
            ("items" | "additionalProperties", schema) => simplify(schema),
            _ => {}
        }
    }
}

/// The values of an enum whose variants have doc comments, which schemars lists one by one.
fn names_in(choices: &[Value]) -> Option<Vec<Value>> {
    let names = |choice: &Value| match (choice.get("const"), choice["enum"].as_array()) {
        _ if choice["type"] != "string" => None,
        (Some(name), _) => Some(vec![name.clone()]),
        (None, names) => names.cloned(),
    };
    Some(
        choices
            .iter()
            .map(names)
            .collect::<Option<Vec<_>>>()?
            .concat(),
    )
}

#[cfg(test)]
#[allow(dead_code)]
mod tests {
    use super::*;

    #[derive(JsonSchema)]
    enum Size {
        /// For one.
        Small,
        Large,
    }

    #[derive(JsonSchema)]
    struct Line {
        count: Option<i32>,
    }

    /// Orders
    /// pizza.
    #[derive(JsonSchema)]
    struct Order {
        /// How large.
        size: Option<Size>,
        lines: Vec<Line>,
    }

    #[test]
    fn nested_and_optional_types_give_a_flat_schema() {
        let line = json!({ "type": "object", "properties": { "count": { "type": "integer" } } });
        let properties = json!({
            "size": { "description": "How large.", "type": "string", "enum": ["Large", "Small"] },
            "lines": { "type": "array", "items": line },
        });
        let parameters =
            json!({ "type": "object", "properties": properties, "required": ["lines"] });
        assert_eq!(
            derive::<Order>(),
            (Some("Orders pizza.".into()), parameters)
        );
    }
}
