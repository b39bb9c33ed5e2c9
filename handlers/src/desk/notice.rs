//! What a page says about the write that led to it. Whoever made the write words it, from what that returned.

use serde::{Deserialize, Serialize};

use crate::speech::one_line;

/// A notice travels in an address, which Lambda limits to about 8 KB with the headers.
const MAX_LINES: usize = 6;
const MAX_LINE_CHARS: usize = 300;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Tone {
    /// All that was asked for has happened.
    Good,
    /// Nothing needed doing, or some of it is left.
    Warn,
    /// It did not happen.
    Bad,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Notice {
    tone: Tone,
    text: String,
    lines: Vec<String>,
    button: Option<Button>,
}

/// One more step that a notice offers, such as Undo.
#[derive(Serialize, Deserialize)]
pub(super) struct Button {
    pub(super) label: String,
    /// Below the business's address.
    pub(super) path: String,
    /// With none, it is a link.
    pub(super) fields: Vec<(String, String)>,
    /// The page's script presses it at once.
    pub(super) is_automatic: bool,
}

impl Button {
    pub(super) fn posting(label: &str, path: impl Into<String>, fields: &[(&str, &str)]) -> Self {
        Self {
            label: label.into(),
            path: path.into(),
            fields: fields
                .iter()
                .map(|(name, value)| ((*name).into(), (*value).into()))
                .collect(),
            is_automatic: false,
        }
    }
}

impl Notice {
    pub(super) fn new(tone: Tone, text: impl Into<String>) -> Self {
        Self {
            tone,
            text: text.into(),
            lines: Vec::new(),
            button: None,
        }
    }

    pub(super) fn good(text: impl Into<String>) -> Self {
        Self::new(Tone::Good, text)
    }

    pub(super) fn warn(text: impl Into<String>) -> Self {
        Self::new(Tone::Warn, text)
    }

    pub(super) fn bad(text: impl Into<String>) -> Self {
        Self::new(Tone::Bad, text)
    }

    pub(super) fn with_lines(mut self, lines: &[String]) -> Self {
        self.lines = lines
            .iter()
            .take(MAX_LINES)
            .map(|it| one_line(it, MAX_LINE_CHARS))
            .collect();
        if lines.len() > MAX_LINES {
            self.lines
                .push(format!("There are {} more.", lines.len() - MAX_LINES));
        }
        self
    }

    pub(super) fn with_button(self, button: Button) -> Self {
        Self {
            button: Some(button),
            ..self
        }
    }
}

/// Such as `1 booking` or `2 bookings`.
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Such as `a, b and c`.
pub(super) fn listed(parts: &[String]) -> String {
    match parts {
        [others @ .., last] if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => parts.concat(),
    }
}
