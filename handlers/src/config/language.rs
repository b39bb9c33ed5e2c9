//! The language that a business's callers speak, and its names for days and months.

use jiff::civil::Date;
use serde::Deserialize;

/// In English and in lower case, as config and a translated date have them.
pub(crate) const WEEKDAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];

/// `language` in an agent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Language {
    #[default]
    En,
    Es,
    Fr,
    De,
    It,
    Pt,
}

/// One constant from the locale data. Naming the six locales keeps the other 300 out of the binary.
macro_rules! from_locale {
    ($language:expr, $name:ident) => {
        match $language {
            Language::En => pure_rust_locales::en_US::LC_TIME::$name,
            Language::Es => pure_rust_locales::es_ES::LC_TIME::$name,
            Language::Fr => pure_rust_locales::fr_FR::LC_TIME::$name,
            Language::De => pure_rust_locales::de_DE::LC_TIME::$name,
            Language::It => pure_rust_locales::it_IT::LC_TIME::$name,
            Language::Pt => pure_rust_locales::pt_BR::LC_TIME::$name,
        }
    };
}

impl Language {
    /// Sunday first.
    pub fn weekdays(self) -> &'static [&'static str] {
        from_locale!(self, DAY)
    }

    /// January first.
    pub fn months(self) -> &'static [&'static str] {
        from_locale!(self, MON)
    }

    /// Such as `Tuesday` or `martes`.
    pub fn weekday(self, date: Date) -> &'static str {
        self.weekdays()[date.weekday().to_sunday_zero_offset() as usize]
    }
}
