//! Picks fields from a response by paths such as `delivery.date` and `items[].name`.

use serde_json::{Map, Value};

use crate::speech::names;

const EACH: &str = "[]";

/// A path's keys, with `[]` as a step of its own. `None` if it is not a path.
pub(crate) fn steps(path: &str) -> Option<Vec<&str>> {
    let mut steps = Vec::new();
    for (position, part) in path.split('.').enumerate() {
        let key = part.trim_end_matches(EACH);
        if key.contains(['[', ']', '*']) || key.is_empty() && (position > 0 || part.is_empty()) {
            return None;
        }
        steps.extend(Some(key).filter(|key| !key.is_empty()));
        steps.extend(std::iter::repeat_n(
            EACH,
            (part.len() - key.len()) / EACH.len(),
        ));
    }
    Some(steps)
}

/// The listed fields in the response's own shape. A list at the top becomes `items`.
pub(crate) fn select(body: &Value, paths: &[String]) -> Map<String, Value> {
    let paths: Vec<_> = paths.iter().filter_map(|path| steps(path)).collect();
    match prune(body, &paths.iter().map(Vec::as_slice).collect::<Vec<_>>()) {
        Some(Value::Object(fields)) => fields,
        Some(items) => Map::from_iter([("items".into(), items)]),
        None => Map::new(),
    }
}

fn prune(value: &Value, paths: &[&[&str]]) -> Option<Value> {
    if paths.iter().any(|path| path.is_empty()) {
        return Some(value.clone());
    }
    let below = |step: &str| {
        paths
            .iter()
            .filter(|path| path[0] == step)
            .map(|path| &path[1..])
            .collect::<Vec<_>>()
    };
    match value {
        Value::Object(fields) => {
            let kept = fields
                .iter()
                .filter_map(|(key, field)| Some((key.clone(), prune(field, &below(key))?)));
            Some(kept.collect::<Map<_, _>>())
                .filter(|kept| !kept.is_empty())
                .map(Value::Object)
        }
        Value::Array(items) => {
            let paths = Some(below(EACH)).filter(|paths| !paths.is_empty())?;
            Some(
                items
                    .iter()
                    .filter_map(|item| prune(item, &paths))
                    .collect(),
            )
        }
        _ => None,
    }
}

/// Whether the field at `path` is `expected`, whatever its case and spacing. Every element of a
/// list must be, so that a list never carries someone else's row along. Nothing matches nothing.
pub(crate) fn matches(body: &Value, path: &str, expected: &str, first: Option<usize>) -> bool {
    fn holds(value: &Value, path: &[&str], expected: &dyn Fn(&str) -> bool) -> bool {
        match (path, value) {
            ([], Value::String(text)) => expected(text),
            ([], Value::Number(_) | Value::Bool(_)) => expected(&value.to_string()),
            ([EACH, rest @ ..], Value::Array(items)) => {
                !items.is_empty() && items.iter().all(|item| holds(item, rest, expected))
            }
            ([key, rest @ ..], Value::Object(fields)) => fields
                .get(*key)
                .is_some_and(|field| holds(field, rest, expected)),
            _ => false,
        }
    }
    let squeezed = |text: &str| {
        text.to_lowercase()
            .split_whitespace()
            .flat_map(str::chars)
            .take(first.unwrap_or(usize::MAX))
            .collect::<String>()
    };
    let expected = squeezed(expected);
    !expected.is_empty()
        && steps(path).is_some_and(|path| holds(body, &path, &|text| squeezed(text) == expected))
}

/// Whether `path` names a field that the response does not have. An empty list or a null says nothing either way.
pub(crate) fn lacks(body: &Value, path: &str) -> bool {
    fn missing(value: &Value, path: &[&str]) -> bool {
        match (path, value) {
            ([], _) | (_, Value::Null) => false,
            ([EACH, rest @ ..], Value::Array(items)) => {
                !items.is_empty() && items.iter().all(|item| missing(item, rest))
            }
            ([key, rest @ ..], _) => value.get(*key).is_none_or(|field| missing(field, rest)),
        }
    }
    steps(path).is_some_and(|path| missing(body, &path))
}

/// Keeps the first `most` entries of each list.
pub(crate) fn shorten_lists(value: &mut Value, most: usize) {
    match value {
        Value::Array(items) => {
            items.truncate(most);
            items.iter_mut().for_each(|item| shorten_lists(item, most));
        }
        Value::Object(fields) => fields
            .values_mut()
            .for_each(|field| shorten_lists(field, most)),
        _ => {}
    }
}

/// Makes each string one short line, before it goes into a prompt.
pub(crate) fn shorten_text(value: &mut Value) {
    match value {
        Value::String(text) => *text = names::one_line(text, 200),
        Value::Array(items) => items.iter_mut().for_each(shorten_text),
        Value::Object(fields) => fields.values_mut().for_each(shorten_text),
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn pick(body: Value, paths: &[&str]) -> Value {
        select(
            &body,
            &paths
                .iter()
                .map(|path| (*path).to_owned())
                .collect::<Vec<_>>(),
        )
        .into()
    }

    #[test]
    fn only_listed_fields_pass() {
        let order = json!({ "id": 1, "to": { "date": "d", "street": "s" }, "items": [{ "name": "a", "sku": 1 }, 7], "n": null });
        let expected = json!({ "to": { "date": "d" }, "items": [{ "name": "a" }], "n": null });
        assert_eq!(
            pick(
                order,
                &["to.date", "items[].name", "n", "missing.x", "id.x"]
            ),
            expected
        );
        assert_eq!(
            pick(json!([{ "a": 1, "b": 2 }]), &["[].a"]),
            json!({ "items": [{ "a": 1 }] })
        );
        assert_eq!(pick(json!([{ "a": 1 }]), &["a"]), json!({}));
    }

    #[test]
    fn a_match_ignores_case_and_spacing_but_is_never_empty() {
        let body = json!({ "code": "SW1A 1AA", "zip": 10001, "blank": "", "rows": [{ "k": "a" }, { "k": "b" }] });
        assert!(matches(&body, "code", " sw1a1aa", None) && matches(&body, "zip", "100 01", None));
        for (path, expected) in [
            ("code", "SW1A"),
            ("blank", ""),
            ("missing", ""),
            ("rows[].k", "a"),
        ] {
            assert!(!matches(&body, path, expected, None), "{path}");
        }
    }
}
