//! What a form or a query holds. Each error is for the person who typed it.

use std::{collections::BTreeMap, ops::RangeInclusive};

use http::StatusCode;
use jiff::civil::{Date, Time};
use serde::{Deserialize, Serialize};

use crate::speech::when;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Typed(BTreeMap<String, String>);

impl Typed {
    /// `None` for a field that is missing or blank.
    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.0
            .get(name)
            .map(|text| text.trim())
            .filter(|text| !text.is_empty())
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    pub(super) fn set(&mut self, name: &str, value: Option<impl ToString>) {
        self.0.insert(
            name.into(),
            value.map(|value| value.to_string()).unwrap_or_default(),
        );
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub(super) fn remove(&mut self, name: &str) -> Option<String> {
        self.0.remove(name)
    }

    pub(super) fn date(&self, name: &str) -> Result<Option<Date>, String> {
        let read = |text: &str| {
            text.parse::<Date>()
                .ok()
                .filter(|date| (1970..3000).contains(&date.year()))
        };
        self.get(name)
            .map(|text| {
                read(text).ok_or_else(|| {
                    "give the date as year-month-day, with all four digits of its year".into()
                })
            })
            .transpose()
    }

    pub(super) fn time(&self, name: &str) -> Result<Option<Time>, String> {
        self.get(name)
            .map(|text| when::time(text).ok_or_else(|| "give a time such as 15:30".into()))
            .transpose()
    }

    pub(super) fn number(
        &self,
        name: &str,
        range: RangeInclusive<u32>,
    ) -> Result<Option<u32>, String> {
        let unusable = || {
            format!(
                "{} must be a number from {} to {}",
                name.replace('_', " "),
                range.start(),
                range.end()
            )
        };
        self.get(name)
            .map(|text| {
                text.parse()
                    .ok()
                    .filter(|it| range.contains(it))
                    .ok_or_else(unusable)
            })
            .transpose()
    }
}

/// A rule's error as a sentence.
pub(super) fn sentence(error: &str) -> String {
    let mut letters = error.trim_end_matches('.').chars();
    letters
        .next()
        .into_iter()
        .flat_map(char::to_uppercase)
        .chain(letters)
        .chain(['.'])
        .collect()
}

/// What was typed into a form, on its way back to that form.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Draft {
    pub(super) typed: Typed,
    /// The page's status, and why nothing was saved.
    pub(super) refusal: Option<(u16, String)>,
}

impl Draft {
    pub(super) fn new(typed: Typed) -> Self {
        Self {
            typed,
            refusal: None,
        }
    }

    pub(super) fn refused(typed: Typed, cause: &str) -> Self {
        Self::with_status(typed, StatusCode::UNPROCESSABLE_ENTITY, cause)
    }

    pub(super) fn with_status(typed: Typed, status: StatusCode, cause: &str) -> Self {
        Self {
            typed,
            refusal: Some((status.as_u16(), sentence(cause))),
        }
    }

    pub(super) fn status(&self) -> StatusCode {
        let refused = self
            .refusal
            .as_ref()
            .and_then(|(status, _)| StatusCode::from_u16(*status).ok());
        refused.unwrap_or(StatusCode::OK)
    }

    pub(super) fn error(&self) -> Option<&str> {
        self.refusal.as_ref().map(|(_, cause)| cause.as_str())
    }
}
