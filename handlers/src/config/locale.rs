//! Dates and times as people write them in a business's language and country.

use jiff::{
    Timestamp,
    civil::{Date, DateTime, Time},
    tz::TimeZone,
};
use minijinja::{State, Value, value::Object};
use pure_rust_locales::locale_match;

use super::{
    agent::Agent,
    language::Language,
    phone::{Country, Phone},
};

/// The variable through which a template's filters know the business.
const VARIABLE: &str = "_locale";

/// Nothing is looked up until a date or a time is written.
#[derive(Clone, Debug)]
pub(crate) struct Locale {
    language: Language,
    country: Option<Country>,
    number: Option<Phone>,
    zone: TimeZone,
}

impl Object for Locale {}

impl Locale {
    /// For an event that belongs to no business.
    const NONE: Self = Self {
        language: Language::En,
        country: None,
        number: None,
        zone: TimeZone::UTC,
    };

    pub(crate) fn of(agent: &Agent) -> Self {
        Self {
            language: agent.language,
            country: agent.country,
            number: agent.numbers.first().cloned(),
            zone: agent.time_zone.clone(),
        }
    }

    /// For a template's `_locale`.
    pub(crate) fn variable(agent: &Agent) -> Value {
        Value::from_object(Self::of(agent))
    }

    /// A country that the data lacks gets the 24-hour clock, and the day before the month.
    fn data(&self) -> pure_rust_locales::Locale {
        let country = self.country.or_else(|| self.number.as_ref()?.country());
        let country = country.map(Country::code).unwrap_or_default();
        let languages = [format!("{:?}", self.language), country.clone(), "en".into()];
        let named = |language: &String| {
            format!("{}_{country}", language.to_lowercase())
                .as_str()
                .try_into()
                .ok()
        };
        languages
            .iter()
            .find_map(named)
            .unwrap_or(pure_rust_locales::Locale::en_GB)
    }

    pub(crate) fn has_twelve_hour_clock(&self) -> bool {
        let time = locale_match!(self.data() => LC_TIME::T_FMT);
        ["%r", "%I", "%l"].iter().any(|field| time.contains(field))
    }

    pub(crate) fn has_month_first(&self) -> bool {
        let date = locale_match!(self.data() => LC_TIME::D_FMT);
        date.find("%m")
            .zip(date.find("%d"))
            .is_some_and(|(month, day)| month < day)
    }

    /// Such as `Tuesday 2 March`. The data has the names and the order, but not the words between them.
    pub(crate) fn date(&self, date: Date) -> String {
        let weekday = self.language.weekday(date);
        let month = self.language.months()[date.month() as usize - 1];
        let day = date.day();
        match self.language {
            Language::En if self.has_month_first() => format!("{weekday}, {month} {day}"),
            Language::Fr if day == 1 => format!("{weekday} 1er {month}"),
            Language::En | Language::Fr | Language::It => format!("{weekday} {day} {month}"),
            Language::De => format!("{weekday}, {day}. {month}"),
            Language::Es => format!("{weekday} {day} de {month}"),
            Language::Pt => format!("{weekday}, {day} de {month}"),
        }
    }

    /// Such as `2:30 pm`, which people write in English even where their timetables say 14:30.
    pub(crate) fn time(&self, time: Time) -> String {
        let halves = locale_match!(self.data() => LC_TIME::AM_PM);
        let half = halves
            .get(usize::from(time.hour() >= 12))
            .copied()
            .unwrap_or_default();
        let is_english = self.language == Language::En
            && half.eq_ignore_ascii_case(if time.hour() < 12 { "am" } else { "pm" });
        if is_english || !half.is_empty() && self.has_twelve_hour_clock() {
            format!("{} {half}", time.strftime("%-I:%M"))
        } else {
            time.strftime("%H:%M").to_string()
        }
    }

    /// An instant is put into the business's zone.
    fn wall(&self, text: &str) -> Option<DateTime> {
        let instant = text.parse::<Timestamp>().ok();
        instant
            .map(|it| self.zone.to_datetime(it))
            .or_else(|| text.parse().ok())
    }
}

/// What cannot be read is left as it is, since a plain date is better than no text.
fn say(state: &State<'_, '_>, value: Value, write: fn(&Locale, &str) -> Option<String>) -> Value {
    let variable = state.lookup(VARIABLE).unwrap_or_default();
    let none = Locale::NONE;
    let locale = variable.downcast_object_ref().unwrap_or(&none);
    let said = value.as_str().and_then(|text| write(locale, text.trim()));
    said.map_or(value, Value::from)
}

pub(super) fn say_date(state: &State<'_, '_>, value: Value) -> Value {
    say(state, value, |locale, text| {
        Some(locale.date(locale.wall(text)?.date()))
    })
}

pub(super) fn say_time(state: &State<'_, '_>, value: Value) -> Value {
    say(state, value, |locale, text| {
        let clock = |text: &str| {
            Time::strptime("%H:%M", text)
                .ok()
                .map(|time| locale.time(time))
        };
        // An arrival window.
        if let Some((from, to)) = text
            .split_once('-')
            .and_then(|(from, to)| clock(from).zip(clock(to)))
        {
            return Some(format!("{from} - {to}"));
        }
        let wall = if text.contains(':') {
            locale.wall(text)
        } else {
            None
        };
        wall.map(|wall| locale.time(wall.time()))
            .or_else(|| clock(text))
    })
}
