use std::fmt;

use orbit_hooks_protocol::orbitali::is_withheld;
use phonenumber::country::Id;
use serde::{Deserialize, Serialize};

/// The country that a number without a country code belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Country(Id);

impl TryFrom<String> for Country {
    type Error = String;

    fn try_from(code: String) -> Result<Self, String> {
        let unknown = |_| format!("`{code}` is not a two-letter country code, such as US, GB or DE");
        code.trim().to_uppercase().parse().map(Self).map_err(unknown)
    }
}

/// A phone number in E.164 form. `Debug` hides it.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Phone(String);

impl Phone {
    /// Reads a number as a carrier sends it or a person types it.
    ///
    /// `None` for a withheld or masked number, a SIP address, and anything else that names no one.
    pub fn parse(text: &str, country: Option<Country>) -> Option<Self> {
        let text = text.trim();
        let text = text.strip_prefix("tel:").unwrap_or(text).replace("(0)", "");
        let mut digits = String::new();
        let mut international = false;
        for character in text.chars() {
            match character {
                '0'..='9' => digits.push(character),
                '+' if digits.is_empty() && !international => international = true,
                // Dashes, and the direction marks that a phone's address book copies along.
                '(' | ')' | '.' | '/' | '-' | '\u{200e}'..='\u{2015}' | '\u{202a}'..='\u{202e}' => {}
                _ if character.is_whitespace() => {}
                _ => return None,
            }
        }
        if !(7..=20).contains(&digits.len()) || is_withheld(&digits) {
            return None;
        }
        if international { Self::shaped(&digits) } else { Self::dialled(&digits, country) }
    }

    /// Any number of the right shape passes: test numbers and new ranges are in no database.
    fn shaped(digits: &str) -> Option<Self> {
        let fits = (7..=15).contains(&digits.len()) && !digits.starts_with('0');
        fits.then(|| Self(format!("+{digits}")))
    }

    fn dialled(digits: &str, country: Option<Country>) -> Option<Self> {
        let without_plus = || match digits.strip_prefix("00") {
            Some(digits) => Self::shaped(digits),
            None => Self::shaped(digits).filter(|_| digits.len() > 10),
        };
        match country {
            None => without_plus(),
            // The numbering plan is simple enough here to spare loading the phone database.
            Some(Country(Id::US | Id::CA)) => match digits.strip_prefix("011") {
                Some(digits) => Self::shaped(digits),
                None if digits.len() == 10 && digits >= "2" => Self::shaped(&format!("1{digits}")),
                None if digits.starts_with('1') && digits.len() != 11 => None,
                None => without_plus(),
            },
            Some(Country(id)) => {
                let national = phonenumber::parse(Some(id), digits).ok();
                let read = |number: &phonenumber::PhoneNumber| Self::shaped(&number.to_string()[1..]);
                let abroad = |phone: &Self| phonenumber::parse(None, &phone.0).is_ok_and(|n| n.is_valid());
                let valid = national.as_ref().filter(|number| number.is_valid()).and_then(read);
                valid
                    .or_else(|| without_plus().filter(|phone| digits.starts_with("00") || abroad(phone)))
                    .or_else(|| national.as_ref().filter(|_| digits.len() >= 9).and_then(read))
            }
        }
    }

    /// Such as `+14155550142`.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for Phone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Phone(..)")
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    fn parse(text: &str, country: &str) -> Option<String> {
        Phone::parse(text, Country::try_from(country.to_owned()).ok()).map(|phone| phone.0)
    }

    #[test]
    fn every_spelling_is_the_same_caller() {
        for (text, country, expected) in [
            ("+15551234567", "", "+15551234567"),
            ("(415) 555-2671", "US", "+14155552671"),
            ("14155552671", "US", "+14155552671"),
            ("14155552671", "", "+14155552671"),
            ("14155552671", "GB", "+14155552671"),
            ("\u{202a}+1 415‑555‑2671\u{202c}", "GB", "+14155552671"),
            ("0044 20 7946 0958", "US", "+442079460958"),
            ("011 44 20 7946 0958", "US", "+442079460958"),
            ("020 7946 0958", "GB", "+442079460958"),
            ("442079460958", "GB", "+442079460958"),
            ("07700 900123", "GB", "+447700900123"),
            ("+44 (0)20 7946 0958", "US", "+442079460958"),
            ("0011 44 20 7946 0958", "AU", "+442079460958"),
            ("06 6988 4857", "IT", "+390669884857"),
            ("321 1234567", "CO", "+573211234567"),
        ] {
            assert_eq!(parse(text, country).as_deref(), Some(expected), "{text} in {country}");
        }
    }

    #[test]
    fn what_names_no_one_is_no_number() {
        for text in [
            "",
            "anonymous",
            "+266696687",
            "266696687",
            "+17378742833",
            "+0000000000",
            "0000000000",
            "sip:+14155552671@example.com",
            "+1415555****",
            "555-2671",
            "1.41556E+10",
            "141555526710",
        ] {
            assert_eq!(parse(text, "US"), None, "{text}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn punctuation_changes_nothing(digits in "[2-9][0-9]{9}", gap in "[ .-]{0,2}") {
            let typed = format!("({}){gap}{}{gap}{}", &digits[..3], &digits[3..6], &digits[6..]);
            prop_assert_eq!(parse(&typed, "US"), Some(format!("+1{digits}")));
        }

        #[test]
        fn a_parsed_number_parses_to_itself(text in "[+0-9 ()-]{0,22}|.{0,20}", country in "US|GB|DE|") {
            if let Some(phone) = parse(&text, &country) {
                prop_assert_eq!(parse(&phone, &country), Some(phone));
            }
        }
    }
}
