//! Reads arguments as the model meant them.

use serde_json::{Map, Value};

use super::{ToolError, portable::referred_to};

/// Turns what was sent into an object with the types that `schema` asks for, where that loses
/// nothing. What cannot be turned is left for validation to refuse.
pub fn as_meant(sent: Value, schema: &Value) -> Result<Value, ToolError> {
    let mut arguments = if is_blank(&sent) {
        Value::Object(Map::new())
    } else {
        sent
    };
    coerce(&mut arguments, schema, schema);
    if !arguments.is_object() {
        return Err(ToolError::invalid("The arguments must be a JSON object."));
    }
    let required = schema["required"]
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(Value::as_str);
    let missing: Vec<_> = required
        .filter(|name| arguments.get(name).is_none())
        .collect();
    if !missing.is_empty() {
        return Err(ToolError::invalid(format!(
            "Missing: {}. Ask the caller, then try again.",
            missing.join(", ")
        )));
    }
    Ok(arguments)
}

fn is_blank(value: &Value) -> bool {
    value.is_null()
        || value
            .as_str()
            .is_some_and(|text| text.trim().is_empty() || text == "null")
}

/// The words that models write for an optional argument that they mean to leave out. Where the schema
/// offers one as a choice, it is a value.
fn means_absent(value: &Value, schema: &Value) -> bool {
    let text = value.as_str().unwrap_or_default().trim();
    ["None", "none", "NONE", "null", "NULL", "undefined"].contains(&text)
        && choices_like(text, schema).next().is_none()
}

/// The schema's choices that differ from `text` only in case and outer spaces.
fn choices_like<'a>(text: &str, schema: &'a Value) -> impl Iterator<Item = &'a str> {
    let choices = schema["enum"]
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(Value::as_str);
    choices.filter(move |choice| choice.eq_ignore_ascii_case(text.trim()))
}

/// The names in `sent` that `schema` does not have, leaving out those that say nothing.
pub(crate) fn unknown(sent: &Value, schema: &Value) -> Vec<String> {
    let parsed = sent
        .as_str()
        .and_then(|text| serde_json::from_str::<Value>(text).ok());
    let fields = parsed
        .as_ref()
        .unwrap_or(sent)
        .as_object()
        .into_iter()
        .flatten();
    let unknown = fields.filter(|(name, value)| {
        schema["additionalProperties"] != true
            && schema["properties"].get(name).is_none()
            && !is_blank(value)
            && !means_absent(value, &Value::Null)
    });
    unknown.map(|(name, _)| name.clone()).collect()
}

fn coerce(value: &mut Value, schema: &Value, root: &Value) {
    let schema = referred_to(schema, root).unwrap_or(schema);
    let allows = |kind: &str| {
        schema["type"] == kind
            || schema["type"]
                .as_array()
                .is_some_and(|kinds| kinds.iter().any(|k| k == kind))
    };
    if let Value::String(text) = value
        && !allows("string")
    {
        let text = match text.trim().to_lowercase().as_str() {
            "true" | "yes" if allows("boolean") => "true",
            "false" | "no" if allows("boolean") => "false",
            _ => text,
        }
        .to_owned();
        let fits = |parsed: &Value| match parsed {
            Value::Number(_) => allows("integer") || allows("number"),
            Value::Bool(_) => allows("boolean"),
            Value::Array(_) => allows("array"),
            Value::Object(_) => allows("object"),
            _ => false,
        };
        *value = serde_json::from_str(&text)
            .ok()
            .filter(fits)
            .unwrap_or_else(|| value.take());
    }
    match value {
        Value::Number(number) => {
            // Past 2^53 a float has already lost digits.
            let whole = number
                .as_f64()
                .filter(|n| number.is_f64() && n.fract() == 0.0 && n.abs() < 9e15);
            *number = whole.map_or_else(|| number.clone(), |whole| (whole as i64).into());
            if allows("string") && !allows("integer") && !allows("number") {
                *value = number.to_string().into();
            }
        }
        Value::String(text) => {
            if let [choice] = choices_like(text, schema).collect::<Vec<_>>()[..] {
                *text = choice.to_owned();
            }
        }
        Value::Array(items) => items
            .iter_mut()
            .for_each(|item| coerce(item, &schema["items"], root)),
        Value::Object(fields) => {
            // What the schema does not name must not reach the user's API.
            let closed =
                schema["properties"].is_object() && schema.get("additionalProperties").is_none();
            fields.retain(|name, field| {
                let property = &schema["properties"][name];
                let required = schema["required"].as_array();
                let optional = required.is_none_or(|names| names.iter().all(|other| other != name));
                let absent = is_blank(field)
                    || optional
                        && means_absent(field, referred_to(property, root).unwrap_or(property));
                !absent && (!closed || !property.is_null())
            });
            fields
                .iter_mut()
                .for_each(|(name, field)| coerce(field, &schema["properties"][name], root));
        }
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn read(sent: Value) -> Result<Value, ToolError> {
        let schema = json!({ "type": "object", "properties": {
            "count": { "type": "integer" }, "id": { "type": "string" }, "rush": { "type": "boolean" },
            "size": { "type": "string", "enum": ["Large"] }, "list": { "type": "array", "items": { "type": "number" } },
        }});
        as_meant(sent, &schema)
    }

    #[test]
    fn sloppy_arguments_are_read_as_meant() {
        for (sent, meant) in [
            (json!(null), json!({})),
            (json!(""), json!({})),
            (json!(r#"{"count":"4"}"#), json!({ "count": 4 })),
            (
                json!({ "count": 4.0, "id": 77.0 }),
                json!({ "count": 4, "id": "77" }),
            ),
            (
                json!({ "count": null, "id": " ", "admin": true }),
                json!({}),
            ),
            (
                json!({ "rush": "True", "size": "large " }),
                json!({ "rush": true, "size": "Large" }),
            ),
            (
                json!({ "list": "[\"1.5\"]", "id": "007" }),
                json!({ "list": [1.5], "id": "007" }),
            ),
            (
                json!({ "count": "None", "id": "undefined", "size": "null" }),
                json!({}),
            ),
            (
                json!({ "id": "None of these" }),
                json!({ "id": "None of these" }),
            ),
            (json!({ "count": "four" }), json!({ "count": "four" })),
        ] {
            assert_eq!(read(sent).unwrap(), meant);
        }
        for sent in [json!([1]), json!("{broken"), json!(4)] {
            assert_eq!(read(sent).unwrap_err().code().name(), "invalid_arguments");
        }
    }
}
