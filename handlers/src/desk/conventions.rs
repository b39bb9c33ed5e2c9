//! Times and dates in a business's zone, written as its country writes them.

use jiff::{
    Timestamp,
    civil::{Date, Time},
};
use pure_rust_locales::{Locale, locale_match};

use crate::config::Agent;

pub(super) struct Conventions<'a> {
    pub(super) agent: &'a Agent,
    twelve_hours: bool,
    month_first: bool,
}

impl<'a> Conventions<'a> {
    /// A country that the locale data lacks gets the 24-hour clock, and the day before the month.
    pub(super) fn of(agent: &'a Agent) -> Self {
        let country = agent
            .country
            .or_else(|| agent.numbers.first()?.country())
            .map(|it| it.code())
            .unwrap_or_default();
        let languages = [
            format!("{:?}", agent.language),
            country.clone(),
            "en".into(),
        ];
        let locale = languages.iter().find_map(|language| {
            Locale::try_from(format!("{}_{country}", language.to_lowercase()).as_str()).ok()
        });
        let locale = locale.unwrap_or(Locale::en_GB);
        let time = locale_match!(locale => LC_TIME::T_FMT);
        let date = locale_match!(locale => LC_TIME::D_FMT);
        Self {
            agent,
            twelve_hours: ["%r", "%I", "%l"].iter().any(|field| time.contains(field)),
            month_first: date
                .find("%m")
                .zip(date.find("%d"))
                .is_some_and(|(month, day)| month < day),
        }
    }

    pub(super) fn time(&self, time: Time) -> String {
        time.strftime(if self.twelve_hours {
            "%-I:%M\u{a0}%p"
        } else {
            "%H:%M"
        })
        .to_string()
    }

    pub(super) fn time_of(&self, instant: Timestamp) -> String {
        self.time(self.agent.time_zone.to_datetime(instant).time())
    }

    /// Such as `Tuesday, May 19, 2026` or `Tuesday 19 May 2026`.
    pub(super) fn long_date(&self, date: Date) -> String {
        date.strftime(if self.month_first {
            "%A, %B %-d, %Y"
        } else {
            "%A %-d %B %Y"
        })
        .to_string()
    }

    pub(super) fn short_date(&self, date: Date) -> String {
        date.strftime(if self.month_first {
            "%a,\u{a0}%b\u{a0}%-d"
        } else {
            "%a\u{a0}%-d\u{a0}%b"
        })
        .to_string()
    }

    pub(super) fn moment(&self, instant: Timestamp) -> String {
        format!(
            "{}, {}",
            self.short_date(self.agent.time_zone.to_datetime(instant).date()),
            self.time_of(instant)
        )
    }

    /// The date that the business counts `instant` under. The small hours belong to the evening before.
    pub(super) fn day_of(&self, instant: Timestamp) -> Date {
        let wall = self.agent.time_zone.to_datetime(instant);
        self.agent.hours.night_of(wall).unwrap_or(wall.date())
    }

    /// All of the time that it counts under `date`.
    pub(super) fn whole_day(&self, date: Date) -> std::ops::Range<Timestamp> {
        let start = |date| {
            self.agent
                .time_zone
                .to_timestamp(self.agent.hours.day_start(date))
                .unwrap_or(Timestamp::MAX)
        };
        start(date)..start(date.tomorrow().unwrap_or(date))
    }
}
