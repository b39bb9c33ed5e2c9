//! What someone types to find a person: any part of a name, of a number, or of both.

use super::{Confirmation, names::is_title, same_name::plain_letters};
use crate::config::{Country, Phone};

/// Fewer digits than this are in too many confirmations to mean one.
const DIGITS_OF_A_CONFIRMATION: usize = 4;

pub(crate) struct SearchWords {
    /// Each must be in a name.
    words: Vec<String>,
    /// Those of the words that are only digits, run together.
    digits: String,
    /// Every spelling of the number, if a whole one was typed.
    whole_number: Vec<Phone>,
}

fn is_digits(word: &str) -> bool {
    word.bytes().all(|byte| byte.is_ascii_digit())
}

/// Without spaces or punctuation, so that "oneil" finds O'Neil and "vander" finds Van der Berg.
fn run_together(name: &str) -> String {
    let mut plain = plain_letters(name);
    if !name.is_ascii() {
        let spelt_out = [
            ('ä', "ae"),
            ('ö', "oe"),
            ('ü', "ue"),
            ('å', "aa"),
            ('ø', "oe"),
        ];
        let other = spelt_out
            .iter()
            .fold(name.to_lowercase(), |name, (letter, two)| {
                name.replace(*letter, two)
            });
        plain = format!("{plain}\n{}", plain_letters(&other));
    }
    plain.retain(|letter| letter.is_alphanumeric() || letter == '\n');
    plain
}

impl SearchWords {
    pub(crate) fn read(typed: &str, country: Option<Country>) -> Self {
        // As in +44 (0)20, where the zero is not dialled.
        let plain = plain_letters(typed).replace("(0)", " ");
        let words = plain.split(|letter: char| !letter.is_alphanumeric());
        let mut words: Vec<_> = words
            .filter(|word| !word.is_empty())
            .map(str::to_owned)
            .collect();
        if words.iter().any(|word| !is_title(word)) {
            words.retain(|word| !is_title(word));
        }
        let digits = words
            .iter()
            .map(String::as_str)
            .filter(|word| is_digits(word))
            .collect();
        let phone = Phone::parse_known(typed, country);
        Self {
            words,
            digits,
            whole_number: phone.map(|it| it.spellings()).unwrap_or_default(),
        }
    }

    pub(crate) fn whole_number(&self) -> Option<&Phone> {
        self.whole_number.first()
    }

    fn is_in_number(&self, phone: &Phone) -> bool {
        let number = phone.as_str().trim_start_matches('+');
        let from_abroad = ["00", "011"]
            .iter()
            .filter_map(|prefix| self.digits.strip_prefix(prefix));
        // Four digits are how a number ends, and not how one begins.
        let mut from_abroad = from_abroad.filter(|_| self.digits.len() > 4);
        // At home, a zero stands in for a country code of up to three digits, except in North America.
        let at_home = self.digits.strip_prefix('0').is_some_and(|rest| {
            let mut without_code = (1..=3).filter_map(|code| number.get(code..));
            !rest.is_empty()
                && !number.starts_with('1')
                && without_code.any(|national| national.starts_with(rest))
        });
        number.contains(&self.digits) || at_home || from_abroad.any(|rest| number.starts_with(rest))
    }

    /// Whether it describes someone with this name and these numbers.
    pub(crate) fn finds<'a>(
        &self,
        name: &str,
        numbers: impl IntoIterator<Item = &'a Phone>,
    ) -> bool {
        let mut has_digits = false;
        for phone in numbers {
            if self.whole_number.contains(phone) {
                return true;
            }
            has_digits |= !self.digits.is_empty() && self.is_in_number(phone);
        }
        let name = run_together(name);
        let is_met = |word: &String| has_digits && is_digits(word) || name.contains(word.as_str());
        !self.words.is_empty() && self.words.iter().all(is_met)
    }

    /// Whether each word begins one in `text`. Any part of a word would find too much there.
    pub(crate) fn finds_in_text(&self, text: &str) -> bool {
        let plain = plain_letters(text);
        let begins_one = |word: &String| {
            let mut others = plain.split(|letter: char| !letter.is_alphanumeric());
            others.any(|other| other.starts_with(word.as_str()))
        };
        !self.words.is_empty() && self.words.iter().all(begins_one)
    }

    pub(crate) fn finds_confirmation(&self, confirmation: &Confirmation) -> bool {
        self.digits.len() >= DIGITS_OF_A_CONFIRMATION
            && self.words.iter().all(|word| is_digits(word))
            && confirmation.to_string().contains(&self.digits)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_part_of_a_name_or_a_number_is_found_as_people_type_it() {
        let finds = |typed, name, number| {
            SearchWords::read(typed, None).finds(name, &Phone::parse_known(number, None))
        };
        for (typed, name) in [
            ("zoe", "Zoë O’Neil"),
            ("ONEIL  zo", "Zoë O’Neil"),
            ("o'neil", "Zoë ONeil"),
            ("Zoë", "Zoe"),
            ("mrs berg", "Ann van der Berg"),
            ("vanderberg", "Ann van der Berg"),
            ("mueller", "Jo Müller"),
            ("muller", "Jo Müller"),
            ("lukasz", "Łukasz"),
            ("花子", "山田花子"),
            ("table 12", "Table 12"),
            ("ann 0123", "Ann"),
            ("07700 900", ""),
            ("0123", ""),
            ("900 123", ""),
            ("+44 (0)7700", ""),
            ("0044 77", ""),
            ("０７７００", ""),
        ] {
            assert!(finds(typed, name, "+447700900123"), "{typed}");
        }
        for typed in ["bob", "bob 0123", "ann 555", "0900123 4", "", "--", "%"] {
            assert!(!finds(typed, "Ann", "+447911900123"), "{typed}");
        }
        assert!(!finds("0123", "", "+447700909123"));
        for ending in ["0111", "0012", "0212", "0255"] {
            assert!(!finds(ending, "", "+12125550202"), "{ending}");
        }
    }
}
