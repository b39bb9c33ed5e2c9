//! Rewrites a schema so that every model takes it. Gemini refuses `$ref`, and an object with no properties.

use serde_json::{Map, Value, json};

/// The one argument of a tool that has none. Whatever the model puts in it is dropped.
pub(super) const PLACEHOLDER: &str = "unused";
/// References that lead to several more could otherwise make a small schema huge.
const MAX_EXPANSIONS: usize = 200;

pub(super) fn has_no_properties(schema: &Value) -> bool {
    schema["properties"].as_object().is_none_or(Map::is_empty)
}

pub(super) fn referred_to<'a>(schema: &Value, root: &'a Value) -> Option<&'a Value> {
    root.pointer(schema["$ref"].as_str()?.strip_prefix('#')?)
}

/// Arguments are still checked against the schema as it was written.
pub(super) fn portable(root: &Value) -> Value {
    let mut schema = root.clone();
    Rewrite {
        root,
        open: vec!["#".into()],
        expansions: 0,
    }
    .within(&mut schema);
    if has_no_properties(&schema) && schema.is_object() {
        schema["properties"] =
            json!({ PLACEHOLDER: { "type": "string", "description": "Leave this out." } });
    }
    schema
}

struct Rewrite<'a> {
    root: &'a Value,
    /// The references that are being expanded, to notice one that contains itself.
    open: Vec<Value>,
    expansions: usize,
}

impl Rewrite<'_> {
    fn within(&mut self, schema: &mut Value) {
        let target = referred_to(schema, self.root).and_then(Value::as_object);
        let Some(fields) = schema.as_object_mut() else {
            return;
        };
        fields.retain(|name, _| name != "$defs" && name != "definitions");
        if let Some(reference) = fields.shift_remove("$ref") {
            self.expansions += 1;
            let may_expand = !self.open.contains(&reference) && self.expansions <= MAX_EXPANSIONS;
            let target = if may_expand { target } else { None };
            match target {
                Some(target) => {
                    for (name, value) in target {
                        fields.entry(name).or_insert_with(|| value.clone());
                    }
                    self.open.push(reference);
                    self.within(schema);
                    self.open.pop();
                }
                None => *schema = as_text(schema),
            }
            return;
        }
        for (name, value) in fields {
            match (name.as_str(), value) {
                ("properties" | "patternProperties", Value::Object(named)) => {
                    named.values_mut().for_each(|it| self.nested(it))
                }
                ("anyOf" | "oneOf" | "allOf" | "prefixItems" | "items", Value::Array(several)) => {
                    several.iter_mut().for_each(|it| self.nested(it));
                }
                (
                    "items" | "additionalProperties" | "contains" | "not" | "if" | "then" | "else",
                    one,
                ) => self.nested(one),
                _ => {}
            }
        }
    }

    fn nested(&mut self, schema: &mut Value) {
        self.within(schema);
        if schema["type"] == "object" && has_no_properties(schema) {
            *schema = as_text(schema);
        }
    }
}

/// Such text is parsed again when the arguments are read.
fn as_text(schema: &Value) -> Value {
    let description = format!(
        "{} Give it as JSON text.",
        schema["description"].as_str().unwrap_or_default()
    );
    json!({ "type": "string", "description": description.trim() })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tools::arguments::as_meant;

    #[test]
    fn references_and_empty_objects_are_gone_and_their_arguments_still_read() {
        let written = json!({
            "type": "object",
            "properties": { "part": { "$ref": "#/$defs/part" }, "extra": { "type": "object", "description": "More." } },
            "$defs": { "part": { "type": "object", "properties": { "count": { "type": "integer" }, "inner": { "$ref": "#/$defs/part" } } } },
        });
        let text = |description| json!({ "type": "string", "description": description });
        let part = json!({ "type": "object", "properties": { "count": { "type": "integer" }, "inner": text("Give it as JSON text.") } });
        let properties = json!({ "part": part, "extra": text("More. Give it as JSON text.") });
        assert_eq!(
            portable(&written),
            json!({ "type": "object", "properties": properties })
        );

        let sent = json!({ "part": { "inner": r#"{"count":"2"}"# }, "extra": r#"{"a":1}"# });
        assert_eq!(
            as_meant(sent, &written).unwrap(),
            json!({ "part": { "inner": { "count": 2 } }, "extra": { "a": 1 } })
        );
        assert!(!has_no_properties(&portable(
            &json!({ "type": "object", "properties": {} })
        )));
    }
}
