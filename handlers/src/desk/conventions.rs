//! Times and dates in a business's zone, written as its country writes them.

use std::ops::Range;

use jiff::{
    SignedDuration, Timestamp, ToSpan,
    civil::{Date, DateTime, Time},
};

use crate::{
    bookings::{Slot, SlotKind},
    config::{Agent, Locale},
};

const NIGHT_IS_OVER: Time = Time::constant(5, 0, 0, 0);

pub(super) struct Conventions<'a> {
    pub(super) agent: &'a Agent,
    twelve_hours: bool,
    month_first: bool,
    this_year: i16,
}

impl<'a> Conventions<'a> {
    pub(super) fn of(agent: &'a Agent, now: Timestamp) -> Self {
        let locale = Locale::of(agent);
        Self {
            agent,
            this_year: agent.time_zone.to_datetime(now).year(),
            twelve_hours: locale.has_twelve_hour_clock(),
            month_first: locale.has_month_first(),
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

    /// Such as `Tue, May 19`. It has its year unless that is this one.
    pub(super) fn short_date(&self, date: Date) -> String {
        let format = match (self.month_first, date.year() == self.this_year) {
            (true, true) => "%a,\u{a0}%b\u{a0}%-d",
            (true, false) => "%a,\u{a0}%b\u{a0}%-d, %Y",
            (false, true) => "%a\u{a0}%-d\u{a0}%b",
            (false, false) => "%a\u{a0}%-d\u{a0}%b %Y",
        };
        date.strftime(format).to_string()
    }

    /// Such as `10:00 to 10:30`.
    pub(super) fn times(&self, interval: &Range<Timestamp>) -> String {
        format!(
            "{} to {}",
            self.time_of(interval.start),
            self.time_of(interval.end)
        )
    }

    /// Whole days, or else from one moment to another.
    pub(super) fn period(&self, interval: &Range<Timestamp>) -> String {
        let first = self.day_of(interval.start);
        let last = self.day_of(interval.end - SignedDuration::from_secs(1));
        let whole_days = *interval == (self.whole_day(first).start..self.whole_day(last).end);
        match (whole_days, first == last) {
            (true, true) => format!("{}, all day", self.short_date(first)),
            (true, false) => format!("{} to {}", self.short_date(first), self.short_date(last)),
            (false, true) => format!(
                "{} to {}",
                self.moment(interval.start),
                self.time_of(interval.end)
            ),
            (false, false) => format!(
                "{} to {}",
                self.moment(interval.start),
                self.moment(interval.end)
            ),
        }
    }

    /// What a time means on `date`'s page. The small hours are the end of its night, if it runs up to midnight.
    pub(super) fn time_on(&self, date: Date, time: Time) -> DateTime {
        let hours = &self.agent.hours;
        let zone = &self.agent.time_zone;
        let morning = date.to_datetime(time);
        let night = date.saturating_add(1.day()).to_datetime(time);
        let own = hours.stretches(zone, date);
        let is_open_in_the_morning = zone
            .to_timestamp(morning)
            .is_ok_and(|at| own.iter().any(|it| it.contains(&at)));
        let runs_late = own.iter().any(|it| zone.to_datetime(it.end).date() > date);
        let is_after_closing = runs_late && time < NIGHT_IS_OVER && !is_open_in_the_morning;
        if hours.night_of(night).is_some() || is_after_closing {
            night
        } else {
            morning
        }
    }

    pub(super) fn moment(&self, instant: Timestamp) -> String {
        format!(
            "{}, {}",
            self.short_date(self.agent.time_zone.to_datetime(instant).date()),
            self.time_of(instant)
        )
    }

    /// When a booking begins. A window has no such time, so it gets both of its ends.
    pub(super) fn start_of(&self, place: &Slot) -> String {
        match place.kind {
            SlotKind::Window => self.times(&place.interval()),
            SlotKind::Appointment | SlotKind::Class => self.time_of(place.start),
        }
    }

    /// [`Self::start_of`], after its date.
    pub(super) fn moment_of(&self, place: &Slot) -> String {
        let date = self.agent.time_zone.to_datetime(place.start).date();
        format!("{}, {}", self.short_date(date), self.start_of(place))
    }

    /// As [`Self::moment_of`], where only a start is on record. `now` is where the booking is, if that is known. What
    /// may have been a window gets only its date.
    pub(super) fn moment_booked(&self, start: Timestamp, now: Option<&Slot>) -> String {
        let may_be_window = now.map_or(self.agent.booking().windows.is_some(), |it| {
            it.kind == SlotKind::Window
        });
        match now {
            Some(place) if place.start == start => self.moment_of(place),
            _ if may_be_window => self.short_date(self.day_of(start)),
            _ => self.moment(start),
        }
    }

    /// The date that the business counts `instant` under. The small hours belong to the evening before.
    pub(super) fn day_of(&self, instant: Timestamp) -> Date {
        let wall = self.agent.time_zone.to_datetime(instant);
        self.agent.hours.night_of(wall).unwrap_or(wall.date())
    }

    /// All of the time that it counts under `date`.
    pub(super) fn whole_day(&self, date: Date) -> Range<Timestamp> {
        let start = |date| {
            self.agent
                .time_zone
                .to_timestamp(self.agent.hours.day_start(date))
                .unwrap_or(Timestamp::MAX)
        };
        start(date)..start(date.tomorrow().unwrap_or(date))
    }
}
