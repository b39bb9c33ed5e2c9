//! Reads the values of a business's own fields.

use jiff::civil::Date;
use serde_json::Value;

use crate::{
    bookings::{
        booking::Fields,
        fields::{Field, FieldKind},
    },
    config::{Agent, did_you_mean},
    speech::{one_line, when},
};

/// A date that gives its whole year. Any other would be read as one to come, which a birthday is not.
fn full_date(agent: &Agent, text: &str) -> Option<Date> {
    let date = when::date_in(agent.language, text, Date::constant(2000, 1, 1))?;
    text.contains(&date.year().to_string()).then_some(date)
}

/// Checks each value against its field, and makes text one line. The error names the field and never its value.
pub fn read_fields<'a>(
    agent: &Agent,
    given: impl IntoIterator<Item = (&'a str, Value)>,
) -> Result<Fields, String> {
    read_with(agent, given, Field::read)
}

/// As [`read_fields`], for a caller's answers, which their fields [may then refuse](Field::refuses).
pub(crate) fn read_answers<'a>(
    agent: &Agent,
    given: impl IntoIterator<Item = (&'a str, Value)>,
) -> Result<Fields, String> {
    read_with(agent, given, Field::read_any)
}

fn read_with<'a>(
    agent: &Agent,
    given: impl IntoIterator<Item = (&'a str, Value)>,
    read_value: fn(&Field, &Value) -> Result<Value, String>,
) -> Result<Fields, String> {
    let fields = &agent.booking().fields;
    let read = |(name, value): (&str, Value)| {
        let unknown = || {
            format!(
                "config has no field `{name}`{}",
                did_you_mean(name, fields.keys().map(String::as_str))
            )
        };
        let field = fields.get(name).ok_or_else(unknown)?;
        let value = match value.as_str() {
            Some(text) if field.kind == FieldKind::Date => {
                full_date(agent, text).map_or(value, |date| date.to_string().into())
            }
            Some(text) => one_line(text, usize::MAX).into(),
            None => value,
        };
        let value = read_value(field, &value).map_err(|cause| format!("{name} {cause}"))?;
        Ok((name.to_owned(), value))
    };
    given.into_iter().map(read).collect()
}
