//! Time, as minutes on the business's clock since the first day of a run began.

use jiff::{
    SignedDuration, Timestamp,
    civil::{Date, DateTime},
};

pub(crate) type Minute = i64;
/// 0 is the first day of a run.
pub(crate) type Day = i64;

pub(crate) const DAY: Minute = 24 * 60;
/// Every time and length in a run is a multiple of this.
pub(crate) const TICK: Minute = 5;

const FIRST_DAY: Date = Date::constant(2026, 5, 14);

/// From `start` up to, and not including, `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Span {
    pub(crate) start: Minute,
    pub(crate) end: Minute,
}

impl Span {
    pub(crate) const fn new(start: Minute, end: Minute) -> Self {
        Self { start, end }
    }

    pub(crate) fn contains(self, minute: Minute) -> bool {
        self.start <= minute && minute < self.end
    }

    pub(crate) fn covers(self, other: Span) -> bool {
        self.start <= other.start && other.end <= self.end
    }

    pub(crate) fn overlaps(self, other: Span) -> bool {
        self.start < other.end && other.start < self.end
    }

    pub(crate) fn ticks(self) -> impl Iterator<Item = Minute> {
        (self.start..self.end).step_by(TICK as usize)
    }
}

/// A zone whose clocks do not change during a run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Zone {
    pub(crate) name: &'static str,
    hours_from_utc: i64,
}

/// The store keeps UTC days. They end at 20:00 in the first of these, and at 10:00 in the second.
pub(crate) const ZONES: [Zone; 2] = [
    Zone {
        name: "America/New_York",
        hours_from_utc: -4,
    },
    Zone {
        name: "Australia/Brisbane",
        hours_from_utc: 10,
    },
];

impl Zone {
    pub(crate) fn instant(self, minute: Minute) -> Timestamp {
        let as_if_utc = jiff::tz::Offset::UTC.to_timestamp(wall(minute)).unwrap();
        as_if_utc - SignedDuration::from_hours(self.hours_from_utc)
    }

    pub(crate) fn minute(self, instant: Timestamp) -> Minute {
        instant.duration_since(self.instant(0)).as_mins()
    }
}

pub(crate) fn day_of(minute: Minute) -> Day {
    minute.div_euclid(DAY)
}

pub(crate) fn wall(minute: Minute) -> DateTime {
    DateTime::from(FIRST_DAY) + SignedDuration::from_mins(minute)
}

pub(crate) fn date_text(day: Day) -> String {
    wall(day * DAY).date().to_string()
}

pub(crate) fn time_text(minute: Minute) -> String {
    let minute = minute.rem_euclid(DAY);
    format!("{:02}:{:02}", minute / 60, minute % 60)
}

pub(crate) fn read_date(text: &str) -> Option<Day> {
    Some(
        text.parse::<Date>()
            .ok()?
            .duration_since(FIRST_DAY)
            .as_hours()
            / 24,
    )
}

pub(crate) fn read_time(text: &str) -> Option<Minute> {
    let (hours, minutes) = text.split_once(':')?;
    Some(hours.parse::<Minute>().ok()? * 60 + minutes.parse::<Minute>().ok()?)
}
