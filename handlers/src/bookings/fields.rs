//! The things that a business asks for with each booking.

use std::sync::OnceLock;

use jiff::civil::Date;
use regex::{Regex, RegexBuilder};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::config::{Findings, is_plain_name};

pub(crate) const MAX_FIELDS: usize = 20;
const MAX_TEXT_CHARS: usize = 500;
const MAX_PATTERN_CHARS: usize = 2000;
/// Matching takes time in proportion to this and to the value's length, and never more.
const MAX_PATTERN_BYTES: usize = 256 * 1024;
/// The booking tools' own arguments, and the columns of an export.
const TAKEN: &str = "additional agent booked_date booked_from booked_name cancelled_at cancelled_by confirmation date fields \
    for_someone_else minutes name party_size phone send_text service staff status time";

/// `[agents.<id>.booking.fields.<name>]`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Field {
    /// What the model reads to know what to ask.
    #[serde(default)]
    pub description: String,
    /// `string` by default.
    #[serde(default, rename = "type")]
    pub kind: FieldKind,
    /// The only values that it may have. Empty allows any.
    #[serde(default)]
    pub choices: Vec<Value>,
    /// Whether a caller cannot book without it.
    #[serde(default)]
    pub required: bool,
    /// Whether a caller who has proved a booking theirs may hear it.
    #[serde(default)]
    pub read_back: bool,
    /// What a caller's answer must match, ignoring case.
    pattern: Option<String>,
    /// What the model hears when the pattern or the choices fail.
    refusal: Option<String>,
    /// Made when it is first needed, so that a call pays for no other business's patterns.
    #[serde(skip)]
    compiled: OnceLock<Result<Regex, regex::Error>>,
}

/// The type of a [`Field`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum FieldKind {
    #[default]
    String,
    Integer,
    Boolean,
    /// Stored as `YYYY-MM-DD`.
    Date,
}

fn as_text(value: &Value) -> String {
    value
        .as_str()
        .map_or_else(|| value.to_string(), |text| text.trim().to_owned())
}

impl Field {
    /// Its JSON Schema.
    pub fn schema(&self) -> Value {
        let mut schema = json!({ "type": self.kind, "description": self.description });
        if self.kind == FieldKind::Date {
            schema["type"] = "string".into();
            schema["description"] = format!("{} As YYYY-MM-DD.", self.description).trim().into();
        }
        match self.kind {
            _ if self.choices.is_empty() => {}
            // A model that can give nothing but a choice would give one that the caller never said.
            _ if self.refusal.is_some() => {
                schema["description"] = format!(
                    "{} One of: {}. If it is none of these, give what the caller said.",
                    self.description,
                    self.listed()
                )
                .trim()
                .into()
            }
            FieldKind::String | FieldKind::Date => schema["enum"] = json!(self.choices),
            // Gemini takes an `enum` of strings only.
            _ => {
                schema["description"] = format!("{} One of: {}.", self.description, self.listed())
                    .trim()
                    .into()
            }
        }
        schema
    }

    fn listed(&self) -> String {
        self.choices
            .iter()
            .map(as_text)
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// The value to store for what a model, a form or a file gave. The error never quotes it.
    pub fn read(&self, given: &Value) -> Result<Value, String> {
        let value = self.read_any(given)?;
        match self.is_a_choice(&value) {
            true => Ok(value),
            false => Err(format!("must be one of: {}", self.listed())),
        }
    }

    fn is_a_choice(&self, value: &Value) -> bool {
        self.choices.is_empty() || self.choices.contains(value)
    }

    fn regex(&self) -> Option<&Result<Regex, regex::Error>> {
        let pattern = self.pattern.as_ref()?;
        let compile = || {
            RegexBuilder::new(pattern)
                .case_insensitive(true)
                .size_limit(MAX_PATTERN_BYTES)
                .build()
        };
        Some(self.compiled.get_or_init(compile))
    }

    /// Why its pattern cannot be used, if it cannot.
    pub(crate) fn pattern_mistake(&self) -> Option<String> {
        Some(match self.regex()?.as_ref().err()? {
            regex::Error::CompiledTooBig(_) => {
                r"it is too large to match quickly: repeat less, or write [a-z0-9] for \w".into()
            }
            // The lines before the last draw the pattern with an arrow under it.
            error => error
                .to_string()
                .lines()
                .last()?
                .trim_start_matches("error: ")
                .into(),
        })
    }

    /// What to tell the model, if a caller cannot book with `value` in this field, whose key is `name`.
    pub(crate) fn refuses(&self, name: &str, value: &Value) -> Option<String> {
        let matches = |regex: &Result<Regex, _>| {
            regex
                .as_ref()
                .is_ok_and(|regex| regex.is_match(&as_text(value)))
        };
        let usual = match () {
            () if !self.is_a_choice(value) => format!("{name} must be one of: {}.", self.listed()),
            () if !self.regex().is_none_or(matches) => format!(
                "A booking cannot be made with that {}.",
                name.replace('_', " ")
            ),
            () => return None,
        };
        Some(self.refusal.clone().unwrap_or(usual))
    }

    /// As [`Field::read`], but a value that is none of the choices is let through.
    pub(crate) fn read_any(&self, given: &Value) -> Result<Value, String> {
        let text = as_text(given);
        let value = match (self.kind, text.to_lowercase().as_str()) {
            _ if given.is_object() || given.is_array() => {
                return Err("must be a single value".into());
            }
            (FieldKind::String, _) if text.chars().count() > MAX_TEXT_CHARS => {
                return Err(format!("may hold at most {MAX_TEXT_CHARS} characters"));
            }
            (FieldKind::String, _) => text.into(),
            (FieldKind::Integer, number) => number
                .trim_end_matches(".0")
                .parse::<i64>()
                .map_err(|_| "must be a whole number")?
                .into(),
            (FieldKind::Boolean, "true" | "yes" | "y" | "1") => true.into(),
            (FieldKind::Boolean, "false" | "no" | "n" | "0") => false.into(),
            (FieldKind::Boolean, _) => return Err("must be true or false".into()),
            (FieldKind::Date, date) => {
                let date: Date = date
                    .parse()
                    .map_err(|_| "must be a date with its year, as YYYY-MM-DD")?;
                date.to_string().into()
            }
        };
        let alike =
            |choice: &&Value| as_text(choice).to_lowercase() == as_text(&value).to_lowercase();
        Ok(self.choices.iter().find(alike).cloned().unwrap_or(value))
    }

    pub(crate) fn check(&self, name: &str, findings: &mut Findings<'_>) {
        let mut add = |message: &str| findings.add(&["booking", "fields", name], message);
        if !is_plain_name(name) {
            add("a field's name may hold only letters, digits, `_` and `-`");
        }
        if TAKEN.split(' ').any(|taken| taken == name) {
            add("every booking has this already; choose another name");
        }
        let fits = |choice: &Value| match self.kind {
            FieldKind::String => choice.is_string(),
            FieldKind::Integer => choice.is_i64(),
            FieldKind::Boolean => choice.is_boolean(),
            FieldKind::Date => self.read(choice).is_ok(),
        };
        if !self.choices.iter().all(fits) {
            add("its choices must be of its type");
        }
        if self.description.chars().count() > MAX_TEXT_CHARS {
            add("its description may hold at most 500 characters");
        }
        if self
            .refusal
            .as_ref()
            .is_some_and(|text| text.trim().is_empty() || text.chars().count() > MAX_TEXT_CHARS)
        {
            add("its refusal must hold from 1 to 500 characters");
        }
        if self.refusal.is_some() && self.pattern.is_none() && self.choices.is_empty() {
            add("its refusal would never be heard: give it a pattern or choices");
        }
        if self
            .pattern
            .as_ref()
            .is_some_and(|text| text.chars().count() > MAX_PATTERN_CHARS)
        {
            add("its pattern may hold at most 2,000 characters");
        }
    }
}
