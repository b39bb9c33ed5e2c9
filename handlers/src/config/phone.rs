//! Phone numbers, by libphonenumber's rules.

use std::fmt;

use orbit_hooks_protocol::orbitali::is_withheld;
use rlibphonenumber::{
    NumberLengthType, PHONE_NUMBER_UTIL as RULES, PhoneNumber, PhoneNumberFormat, Region,
};
use serde::{Deserialize, Serialize};

/// No number is longer, even with a name's worth of punctuation and an extension.
const MAX_TEXT_BYTES: usize = 250;

/// The country that a number without a country code belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Country(Region);

impl TryFrom<String> for Country {
    type Error = String;

    fn try_from(code: String) -> Result<Self, String> {
        let region = Region::from_code(&code.trim().to_uppercase()).ok();
        // The first two are asked for by name, so that a function there need not load the rules.
        let region = region.filter(|it| {
            [Region::US, Region::CA].contains(it)
                || RULES.get_country_code_for_region(*it).is_some()
        });
        region.map(Self).ok_or_else(|| {
            format!("`{code}` is not a two-letter country code, such as US, GB or DE")
        })
    }
}

impl Country {
    /// Such as `US`.
    pub fn code(self) -> String {
        self.0.as_region_str().as_str().to_uppercase()
    }
}

/// A phone number in E.164 form. `Debug` hides it.
///
/// `==` compares spellings. To compare people, use [`Phone::is_same_person`].
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Phone(String);

/// A number as it was written, without its wrapping, its extension and its punctuation.
struct Written {
    plus: bool,
    digits: String,
    /// How many digits come before the first punctuation.
    first_group: usize,
}

impl Written {
    /// libphonenumber would also find a number inside a sentence, dial letters, and take what is left of a
    /// masked number. Here each of those names no one.
    fn read(text: &str) -> Option<Self> {
        let text = Some(text)
            .filter(|text| text.len() <= MAX_TEXT_BYTES)?
            .trim()
            .to_lowercase()
            .replace("(0)", "");
        let text = match text.split_once(':') {
            Some(("tel" | "sip" | "sips", address)) => address.split(['@', ';']).next()?,
            _ => &text,
        };
        let is_extension = |rest: &str| {
            let digits = rest.trim_start_matches(|c: char| "extension#;=.: ".contains(c));
            (1..=7).contains(&digits.len()) && digits.bytes().all(|byte| byte.is_ascii_digit())
        };
        let extension = ["ext", "x", "#"]
            .iter()
            .find_map(|mark| text.find(mark).filter(|at| is_extension(&text[*at..])));
        let mut written = Self {
            plus: false,
            digits: String::new(),
            first_group: usize::MAX,
        };
        for character in text[..extension.unwrap_or(text.len())]
            .trim_end_matches([' ', ',', ';'])
            .chars()
        {
            let punctuation = character.is_whitespace()
                // Dashes, and the direction marks that a phone's address book copies along.
                || matches!(character, '(' | ')' | '.' | '/' | '-' | '\u{200e}'..='\u{2015}' | '\u{202a}'..='\u{202e}'
                    | '\u{2066}'..='\u{2069}' | '\u{2212}' | '（' | '）' | '－');
            match character {
                '0'..='9' => written.digits.push(character),
                '+' | '＋' if written.digits.is_empty() && !written.plus => written.plus = true,
                _ if punctuation && written.digits.is_empty() => {}
                _ if punctuation => {
                    written.first_group = written.first_group.min(written.digits.len())
                }
                _ if character.is_numeric() => {
                    written.digits += &Some(RULES.normalize_digits_only(character.to_string()))
                        .filter(|it| !it.is_empty())?;
                }
                _ => return None,
            }
        }
        Some(written).filter(|written| !is_withheld(&written.digits))
    }

    /// North America's plan is simple enough to spare a function loading the rules for the world.
    fn north_american(&self, country: Option<Country>) -> Option<Phone> {
        let local = !self.plus && matches!(country, Some(Country(Region::US | Region::CA)));
        let national = match self.digits.strip_prefix('1') {
            Some(national) if self.plus || local => national,
            _ => local.then_some(&self.digits)?,
        };
        (national.len() == 10 && national >= "2").then(|| Phone(format!("+1{national}")))
    }

    /// Each number that it could be, the likeliest first.
    fn readings(&self, country: Option<Country>) -> Vec<PhoneNumber> {
        let international = |digits: &str| RULES.parse(format!("+{digits}"), None).ok();
        if self.plus {
            return international(&self.digits).into_iter().collect();
        }
        let dialled =
            country.and_then(|Country(region)| RULES.parse(&self.digits, Some(region)).ok());
        // Spreadsheets and WhatsApp drop the plus. Punctuation that splits the country code says otherwise.
        let grouped_so = |number: &PhoneNumber| {
            [usize::MAX, number.country_code.to_string().len()].contains(&self.first_group)
        };
        let without_plus = match self.digits.strip_prefix("00") {
            Some(digits) => international(digits),
            None if self.digits.len() > 10 => international(&self.digits).filter(grouped_so),
            None => None,
        };
        dialled.into_iter().chain(without_plus).collect()
    }
}

fn e164(number: &PhoneNumber) -> String {
    number.format_as(PhoneNumberFormat::E164).into_owned()
}

/// Mexico has dropped the 1 before its mobile numbers, and Brazil has added a 9. WhatsApp keeps the old forms.
fn renumbered(number: PhoneNumber) -> PhoneNumber {
    let national = number.get_national_significant_number();
    let current = match (number.country_code, national.len()) {
        (52, 11) => national.strip_prefix('1').map(|rest| format!("+52{rest}")),
        (55, 10) if &national[2..] >= "6" && !number.is_valid() => {
            Some(format!("+55{}9{}", &national[..2], &national[2..]))
        }
        _ => None,
    };
    current
        .and_then(|text| RULES.parse(&text, None).ok())
        .unwrap_or(number)
}

impl Phone {
    /// Loads the world's rules now, which the first caller from abroad would otherwise wait for.
    pub(crate) fn load_rules() {
        std::sync::LazyLock::force(&RULES);
    }

    /// Reads a number as a carrier sends it or a person types it. Where it can be read in two ways, the one
    /// that is in use wins. Otherwise a possible length is enough: test numbers and new ranges are in no list.
    ///
    /// `None` for a withheld or masked number, and anything else that names no one.
    pub fn parse(text: &str, country: Option<Country>) -> Option<Self> {
        let written = Written::read(text).filter(|written| !written.digits.is_empty())?;
        written.north_american(country).or_else(|| {
            let mut readings: Vec<_> = written
                .readings(country)
                .into_iter()
                .map(renumbered)
                .collect();
            readings.retain(|number| {
                number.is_possible_with_reason() == Ok(NumberLengthType::IsPossible)
                    || number.is_valid()
            });
            // A placeholder such as 0000000000 has a possible length too.
            readings.retain(|number| {
                number.national_number > 0
                    && !(number.country_code == 1 && e164(number).as_str() < "+12")
            });
            let chosen = readings
                .iter()
                .find(|number| readings.len() == 1 || number.is_valid())
                .or(readings.first());
            chosen
                .map(e164)
                .filter(|text| !is_withheld(&text[1..]))
                .map(Self)
        })
    }

    /// As [`Phone::parse`], but any 7 to 15 digits after a plus pass, as they did in the first release. It is
    /// for finding what is in config or in the table already.
    pub fn parse_known(text: &str, country: Option<Country>) -> Option<Self> {
        Self::parse(text, country).or_else(|| {
            let Written { plus, digits, .. } = Written::read(text)?;
            (plus && (7..=15).contains(&digits.len()) && !digits.starts_with('0'))
                .then(|| Self(format!("+{digits}")))
        })
    }

    /// The country that it belongs to. One that is in no list counts as the main country of its code.
    pub fn country(&self) -> Option<Country> {
        let number = RULES.parse(&self.0, None).ok()?;
        RULES
            .get_region_for_number(&number)
            .or_else(|| RULES.get_region_for_country_code(number.country_code))
            .map(Country)
    }

    /// Such as `+14155550142`.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// As people in `country` write it: `(415) 555-0142` at home, and `+1 415-555-0142` abroad.
    pub fn written_in(&self, country: Option<Country>) -> String {
        let Ok(number) = RULES.parse(&self.0, None) else {
            return self.0.clone();
        };
        let at_home = country.and_then(|it| RULES.get_country_code_for_region(it.0))
            == Some(number.country_code);
        let written = number.format_as(if at_home {
            PhoneNumberFormat::National
        } else {
            PhoneNumberFormat::International
        });
        // A form sends it back, so it must read as the same number.
        Some(written.into_owned())
            .filter(|text| Self::parse(text, country).as_ref() == Some(self))
            .unwrap_or_else(|| self.0.clone())
    }

    /// Every spelling that this person's records may be stored under, beginning with this one.
    pub fn spellings(&self) -> Vec<Self> {
        let mut all = vec![self.clone()];
        let number = Some(self)
            .filter(|phone| !phone.0.starts_with("+1"))
            .and_then(|phone| RULES.parse(&phone.0, None).ok());
        for spelling in number
            .map(renumbered)
            .iter()
            .flat_map(spellings_of)
            .map(Self)
        {
            if !all.contains(&spelling) {
                all.push(spelling);
            }
        }
        all
    }

    /// Whether both are [spellings](Self::spellings) of one number.
    pub fn is_same_person(&self, other: &Self) -> bool {
        self == other || self.spellings().contains(other) || other.spellings().contains(self)
    }
}

fn spellings_of(number: &PhoneNumber) -> Vec<String> {
    let code = number.country_code;
    let national = number.get_national_significant_number();
    let mut spellings = vec![e164(number)];
    // Argentina's mobiles have a 9 in front, which some networks leave out.
    spellings.extend(match (code, national.len()) {
        (54, 10) => Some(format!("+549{national}")),
        (54, 11) => national.strip_prefix('9').map(|rest| format!("+54{rest}")),
        _ => None,
    });
    // The first release kept old forms and a national 0, and took a number's first digits for a prefix.
    let formerly = [
        (code == 52).then(|| format!("+521{national}")),
        (code == 55 && national.len() == 11 && &national[2..3] == "9")
            .then(|| format!("+55{}{}", &national[..2], &national[3..])),
        Some(format!("+{code}0{national}")),
    ];
    let reads_as_this =
        |text: &String| Phone::parse(text, None).is_some_and(|phone| phone.0 == spellings[0]);
    let misread = [
        national.strip_prefix(&code.to_string()),
        if matches!(code, 7 | 375) {
            national.strip_prefix('8')
        } else {
            None
        },
    ];
    let misread = misread
        .into_iter()
        .flatten()
        .map(|rest| format!("+{code}{rest}"));
    let is_nobodys = |text: &String| {
        RULES
            .parse(text, None)
            .is_ok_and(|other| !renumbered(other).is_valid())
    };
    let former: Vec<_> = formerly
        .into_iter()
        .flatten()
        .filter(reads_as_this)
        .chain(misread.filter(is_nobodys))
        .collect();
    [spellings, former].concat()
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
            ("5215512345678", "", "+525512345678"),
            ("+5215512345678", "US", "+525512345678"),
            ("551187654321", "US", "+5511987654321"),
            ("551187654321", "BR", "+5511987654321"),
            ("91987 65432", "IN", "+919198765432"),
            ("393 123 4567", "IT", "+393931234567"),
            ("(55) 99123-4567", "BR", "+5555991234567"),
            ("8 (812) 123-45-67", "RU", "+78121234567"),
            ("6512 3456", "SG", "+6565123456"),
            ("312 345", "AD", "+376312345"),
            ("+44 07700 900123", "DE", "+447700900123"),
            ("415-555-0142 x11", "US", "+14155550142"),
            ("415-555-0142, Ext. 11", "US", "+14155550142"),
            ("٤١٥٥٥٥٠١٤٢", "US", "+14155550142"),
            (
                "sip:+14155550142@pbx.example;user=phone",
                "US",
                "+14155550142",
            ),
        ] {
            assert_eq!(
                parse(text, country).as_deref(),
                Some(expected),
                "{text} in {country}"
            );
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
            "sip:ann@example.com",
            "415-555-0142-11",
            "415-555-0142-1",
            "+1415555xxxx",
            "+44207946****",
            "call 4155552671",
            "+1415555****",
            "555-2671",
            "1.41556E+10",
            "141555526710",
        ] {
            assert_eq!(parse(text, "US"), None, "{text}");
        }
    }

    #[test]
    fn every_example_number_reads_correctly_in_each_spelling() {
        let mut read = 0;
        for region in RULES.get_supported_regions() {
            let kinds = RULES.get_supported_types_for_region(region).unwrap();
            for example in kinds.into_iter().filter_map(|kind| {
                RULES
                    .get_example_number_for_type_and_region(region, kind)
                    .ok()
            }) {
                for (format, country) in [
                    (PhoneNumberFormat::National, Some(Country(region))),
                    (PhoneNumberFormat::International, Some(Country(region))),
                    (PhoneNumberFormat::E164, None),
                ] {
                    let text = example.format_as(format);
                    assert_eq!(
                        Phone::parse(&text, country).map(|it| it.0),
                        Some(e164(&example)),
                        "{text} in {region:?}"
                    );
                    read += 1;
                }
            }
        }
        assert!(read > 3000, "{read}");
    }

    #[test]
    fn a_number_is_the_same_person_as_its_old_spellings_and_nobody_else() {
        let same = |a: &str, b: &str| Phone(a.into()).is_same_person(&Phone(b.into()));
        for (current, former) in [
            ("+525512345678", "+5215512345678"),
            ("+5511987654321", "+551187654321"),
            ("+5491123456789", "+541123456789"),
            ("+447700900123", "+4407700900123"),
            ("+919198765432", "+9198765432"),
            ("+78121234567", "+7121234567"),
        ] {
            assert!(
                Phone(current.into())
                    .spellings()
                    .contains(&Phone(former.into())),
                "{current}"
            );
            assert!(same(former, current));
        }
        // A Brazilian landline, and a German number that begins as its own country code does.
        assert!(!same("+5511923456789", "+551123456789") && !same("+494930123456", "+4930123456"));
        assert!(Country::try_from("UK".to_owned()).is_err());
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
