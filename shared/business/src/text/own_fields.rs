//! Reads the values of a business's own fields.

use orbit_hooks_agent_config::{Agent, did_you_mean};
use serde_json::Value;

use super::names::one_line;

/// Checks each value against its field, and makes text one line. The error names the field and never its value.
pub fn read_fields<'a>(
    agent: &Agent,
    given: impl IntoIterator<Item = (&'a str, Value)>,
) -> Result<std::collections::BTreeMap<String, Value>, String> {
    let fields = &agent.booking.fields;
    let read = |(name, value): (&str, Value)| {
        let unknown = || {
            format!("config has no field `{name}`{}", did_you_mean(name, fields.keys().map(String::as_str)))
        };
        let value = value.as_str().map(|text| one_line(text, usize::MAX).into()).unwrap_or(value);
        let value =
            fields.get(name).ok_or_else(unknown)?.read(&value).map_err(|cause| format!("{name} {cause}"))?;
        Ok((name.to_owned(), value))
    };
    given.into_iter().map(read).collect()
}
