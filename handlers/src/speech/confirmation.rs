use std::fmt;

use orbit_hooks_backend::random_bytes;
use serde::{Deserialize, Serialize};

const DIGIT_WORDS: [&str; 10] = [
    "zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine",
];

/// Ten random digits, which hold 33 bits. Digits survive a phone line better than letters do, and
/// the first is never zero, so a model or a spreadsheet that takes it for a number loses nothing.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Confirmation(String);

impl Confirmation {
    pub(crate) fn random() -> Self {
        Self((1_000_000_000 + u64::from_le_bytes(random_bytes()) % 9_000_000_000).to_string())
    }

    /// Reads digits or their names, however they are spaced.
    pub fn heard(text: &str) -> Option<Self> {
        let mut digits = String::new();
        for word in text.to_lowercase().split(|c: char| !c.is_alphanumeric()) {
            match DIGIT_WORDS.iter().position(|name| *name == word) {
                Some(digit) => digits += &digit.to_string(),
                None if word == "oh" => digits.push('0'),
                None => digits += word,
            }
        }
        (digits.len() == 10 && digits.bytes().all(|byte| byte.is_ascii_digit()))
            .then_some(Self(digits))
    }

    /// Spaced so that a voice reads it digit by digit, in three groups.
    pub fn spoken(&self) -> String {
        let separator = |at| if matches!(at, 2 | 5) { ", " } else { " " };
        let spoken: String = self
            .0
            .chars()
            .enumerate()
            .map(|(at, digit)| format!("{digit}{}", separator(at)))
            .collect();
        spoken.trim_end().to_owned()
    }
}

impl fmt::Display for Confirmation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::Confirmation;

    #[test]
    fn a_confirmation_is_heard_as_it_is_spoken() {
        let confirmation = Confirmation("4829157060".into());
        assert_eq!(confirmation.spoken(), "4 8 2, 9 1 5, 7 0 6 0");
        for text in [
            &confirmation.spoken(),
            "482-915-7060",
            "Four eight two 915 seven oh six zero.",
        ] {
            assert!(
                Confirmation::heard(text) == Some(confirmation.clone()),
                "{text}"
            );
        }
        assert!(Confirmation::heard("482915706").is_none());
    }

    #[test]
    fn every_place_of_a_confirmation_is_random() {
        let codes: Vec<_> = (0..2000).map(|_| Confirmation::random().0).collect();
        for place in 0..10 {
            let digits: std::collections::HashSet<_> =
                codes.iter().map(|code| code.as_bytes()[place]).collect();
            assert_eq!(digits.len(), if place == 0 { 9 } else { 10 });
        }
    }
}
