//! Reads JSON as the vendors' JavaScript writes it.

use std::{borrow::Cow, collections::HashMap, fmt};

use serde::{
    Deserializer,
    de::{DeserializeSeed, Error, IgnoredAny, MapAccess, Visitor},
};

use serde_json::{Value, value::RawValue};

use crate::Invalid;

/// Parses a body. Nesting deeper than 127 levels is refused. A whole number too large for 64 bits becomes a
/// string: it is an id, and as a float it would lose its last digits.
pub fn parse(body: &[u8]) -> Result<Value, Invalid> {
    value(&text(body)?)
}

/// As [`parse`], but builds only the fields at these paths, such as `call.id`. That skips a long transcript quickly.
pub fn parse_only(body: &[u8], paths: &[impl AsRef<str>]) -> Result<Value, Invalid> {
    let paths: Vec<_> = paths.iter().map(AsRef::as_ref).collect();
    let mut reader =
        serde_json::Deserializer::from_str(str::from_utf8(body).map_err(|_| Invalid::Json)?);
    let picked = Pick(&paths)
        .deserialize(&mut reader)
        .map_err(|_| Invalid::Json)?;
    reader.end().map_err(|_| Invalid::Json)?;
    Ok(picked)
}

/// Reads an object in one pass. It takes null in place of one.
struct Pick<'a>(&'a [&'a str]);

impl<'de> DeserializeSeed<'de> for Pick<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, reader: D) -> Result<Value, D::Error> {
        reader.deserialize_option(self)
    }
}

impl<'de> Visitor<'de> for Pick<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_none<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_some<D: Deserializer<'de>>(self, reader: D) -> Result<Value, D::Error> {
        reader.deserialize_map(self)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<Value, A::Error> {
        let mut picked = serde_json::Map::new();
        while let Some(name) = fields.next_key::<String>()? {
            let below = self
                .0
                .iter()
                .filter_map(|path| path.strip_prefix(name.as_str())?.strip_prefix('.'));
            let below: Vec<_> = below.collect();
            if self.0.contains(&name.as_str()) {
                let raw: &RawValue = fields.next_value()?;
                picked.insert(name, parse(raw.get().as_bytes()).map_err(A::Error::custom)?);
            } else if below.is_empty() {
                fields.next_value::<IgnoredAny>()?;
            } else {
                picked.insert(name, fields.next_value_seed(Pick(&below))?);
            }
        }
        Ok(picked.into())
    }
}

pub(crate) fn value(text: &str) -> Result<Value, Invalid> {
    let mut value = serde_json::from_str(text).map_err(|_| Invalid::Json)?;
    if has_huge_number(&value) {
        restore_digits(
            &mut value,
            serde_json::from_str(text).map_err(|_| Invalid::Json)?,
        );
    }
    Ok(value)
}

fn has_huge_number(value: &Value) -> bool {
    match value {
        Value::Number(number) => {
            number.is_f64() && number.as_f64().is_some_and(|float| float.abs() > 9e18)
        }
        Value::Array(items) => items.iter().any(has_huge_number),
        Value::Object(fields) => fields.values().any(has_huge_number),
        _ => false,
    }
}

fn restore_digits(value: &mut Value, raw: &RawValue) {
    match value {
        _ if !has_huge_number(value) => {}
        Value::Array(items) => {
            let raw: Vec<&RawValue> = serde_json::from_str(raw.get()).unwrap_or_default();
            items
                .iter_mut()
                .zip(raw)
                .for_each(|(item, raw)| restore_digits(item, raw));
        }
        Value::Object(fields) => {
            let raw: HashMap<String, &RawValue> =
                serde_json::from_str(raw.get()).unwrap_or_default();
            let pairs = fields
                .iter_mut()
                .filter_map(|(name, field)| Some((field, *raw.get(name)?)));
            pairs.for_each(|(field, raw)| restore_digits(field, raw));
        }
        _ if raw.get().contains(['.', 'e', 'E']) => {}
        _ => *value = raw.get().into(),
    }
}

/// The body as text, with each escaped lone surrogate replaced by U+FFFD.
///
/// JavaScript writes one when it cuts a string in the middle of an emoji. Rust strings cannot hold
/// it, and refusing the body would lose the event.
pub(crate) fn text(body: &[u8]) -> Result<Cow<'_, str>, Invalid> {
    let original = str::from_utf8(body).map_err(|_| Invalid::Json)?;
    let unit_at = |at: usize| {
        let digits = original.get(at..at + 6)?.strip_prefix("\\u")?;
        u16::from_str_radix(digits, 16).ok()
    };
    let mut text = Cow::Borrowed(original);
    let mut at = 0;
    while let Some(offset) = body
        .get(at..)
        .and_then(|rest| rest.iter().position(|&b| b == b'\\'))
    {
        at += offset;
        at += match (unit_at(at), unit_at(at + 6)) {
            (Some(0xD800..=0xDBFF), Some(0xDC00..=0xDFFF)) => 12,
            (Some(0xD800..=0xDFFF), _) => {
                text.to_mut().replace_range(at..at + 6, "\\ufffd");
                6
            }
            _ => 2,
        };
    }
    Ok(text)
}

/// The text or the number under `name`, as text. `None` where it is missing or empty.
pub fn text_field(object: &Value, name: &str) -> Option<String> {
    crate::lenient::field(object, &[name])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn half_an_emoji_is_replaced_and_a_whole_one_kept() {
        let parsed = parse(br#"["hi \ud83d", "\ud83d\ude42", "\ude42x", "\\ud83d"]"#).unwrap();
        assert_eq!(
            parsed,
            serde_json::json!(["hi \u{fffd}", "🙂", "\u{fffd}x", "\\ud83d"])
        );
    }

    #[test]
    fn only_the_named_fields_are_built() {
        let body = br#"{"call": {"id": "a\ud83d", "said": ["\ud83d"]}, "to": null, "more": 1} "#;
        let picked = parse_only(body, &["call.id", "to.number"]).unwrap();
        assert_eq!(
            picked,
            serde_json::json!({ "call": { "id": "a\u{fffd}" }, "to": null })
        );
        assert_eq!(parse_only(b"{} {}", &["call"]), Err(Invalid::Json));
    }

    #[test]
    fn a_long_id_keeps_every_digit() {
        let parsed = parse(
            br#"{"a": [ 12345678901234567890123 , 1e30, 7], "b": {"c": -99999999999999999999}}"#,
        )
        .unwrap();
        assert_eq!(
            parsed,
            serde_json::json!({ "a": ["12345678901234567890123", 1e30, 7], "b": { "c": "-99999999999999999999" } })
        );
    }

    #[test]
    fn refuses_what_is_not_json() {
        for body in [&b""[..], b"{", b"\"\xff\"", b"\\", &[b'['; 100_000]] {
            assert_eq!(parse(body), Err(Invalid::Json));
        }
    }
}
