//! Leaves out some of a JSON object's fields. A field is named by its path, as in `call.id`.

use serde_json::Value;

/// Removes each field that has one of these names, at any depth.
pub(crate) fn remove_everywhere(value: &mut Value, names: &[&str]) {
    match value {
        Value::Object(fields) => {
            fields.retain(|name, _| !names.contains(&name.as_str()));
            fields
                .values_mut()
                .for_each(|it| remove_everywhere(it, names));
        }
        Value::Array(items) => items.iter_mut().for_each(|it| remove_everywhere(it, names)),
        _ => {}
    }
}

/// Asks `keep` about each field that is not an object, in order. An object that is left empty goes too.
pub(crate) fn retain_fields(
    value: &mut Value,
    path: &mut Vec<String>,
    keep: &mut impl FnMut(&[String], &Value) -> bool,
) {
    let Value::Object(fields) = value else { return };
    fields.retain(|name, field| {
        path.push(name.clone());
        let is_kept = if field.is_object() {
            retain_fields(field, path, keep);
            field.as_object().is_some_and(|it| !it.is_empty())
        } else {
            keep(path, field)
        };
        path.pop();
        is_kept
    });
}

pub(crate) fn is_at(path: &[String], dotted: &str) -> bool {
    dotted.split('.').eq(path)
}

/// Keeps the fields that fit in `max_bytes`: those of the lowest `rank` first, and among those the smallest.
pub(crate) fn keep_what_fits(
    value: &mut Value,
    max_bytes: usize,
    rank: impl Fn(&[String], &Value) -> u8,
) {
    let mut fields = Vec::new();
    retain_fields(value, &mut Vec::new(), &mut |path, field| {
        // As if no other field shared the objects around it, so this is never too little.
        let names: usize = path
            .iter()
            .map(|name| Value::from(name.as_str()).to_string().len() + 4)
            .sum();
        fields.push((
            rank(path, field),
            names + field.to_string().len(),
            fields.len(),
        ));
        true
    });
    fields.sort_unstable();
    let mut is_kept = vec![false; fields.len()];
    let mut room = max_bytes;
    for (_, bytes, at) in fields {
        if bytes <= room {
            room -= bytes;
            is_kept[at] = true;
        }
    }
    let mut is_kept = is_kept.into_iter();
    retain_fields(value, &mut Vec::new(), &mut |_, _| {
        is_kept.next() == Some(true)
    });
}
