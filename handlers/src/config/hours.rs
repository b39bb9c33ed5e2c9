use std::ops::Range;

use jiff::{
    SignedDuration, Timestamp, ToSpan,
    civil::{Date, DateTime, Time},
    tz::{AmbiguousOffset, TimeZone},
};

use super::{dates::Dates, language::Language};

pub(super) const DAY_MINUTES: u32 = 24 * 60;

/// How far a run of dates with the same hours is followed to find its end.
const LONGEST_RUN_DAYS: usize = 366;

/// Weekly opening hours and the dates on which they do not apply. Arrival windows are hours too,
/// and so are the times of a class, whose ranges have no length.
#[derive(Clone, Debug, Default)]
pub struct Hours {
    /// Minutes from midnight, Monday first. A range that runs past midnight ends after 1,440.
    pub(super) week: [Vec<Range<u32>>; 7],
    /// The days that config names, with or without hours.
    pub(super) named: [bool; 7],
    /// Dates with hours of their own. A closed one has none.
    pub(super) dated: Vec<DatedHours>,
    /// The business's, for staff who keep its hours.
    pub(super) inherited: Vec<DatedHours>,
}

type DatedHours = (Dates, Vec<Range<u32>>);

/// The hours of the narrowest entry that covers `date`. In a tie, closed wins.
fn narrowest(entries: &[DatedHours], date: Date) -> Option<&[Range<u32>]> {
    let covering = entries.iter().filter(|(dates, _)| dates.contain(date));
    covering
        .min_by_key(|(dates, ranges)| (dates.breadth(), ranges.len()))
        .map(|(_, ranges)| &ranges[..])
}

impl Hours {
    /// Whether no day has hours.
    pub fn never_open(&self) -> bool {
        self.week
            .iter()
            .chain(self.dated.iter().map(|(_, ranges)| ranges))
            .all(Vec::is_empty)
    }

    pub(crate) fn with_closed(mut self, closed: &[Dates]) -> Self {
        self.dated
            .extend(closed.iter().map(|dates| (dates.clone(), Vec::new())));
        self
    }

    /// The week alone, as if no date had hours of its own.
    pub(crate) fn usual(&self) -> Self {
        Self {
            week: self.week.clone(),
            ..Self::default()
        }
    }

    /// The first week of each run of dates that has hours of its own.
    pub(crate) fn special_dates(&self) -> impl Iterator<Item = Date> {
        let open = self.dated.iter().filter(|(_, ranges)| !ranges.is_empty());
        open.flat_map(|(dates, _)| dates.first_week())
    }

    /// Hours that only turn days off, or name dates, keep the rest of the week of `other`.
    pub(crate) fn or_week_of(mut self, other: &Self) -> Self {
        if self.week.iter().all(Vec::is_empty) {
            for day in (0..self.week.len()).filter(|day| !self.named[*day]) {
                self.week[day].clone_from(&other.week[day]);
            }
            self.inherited.clone_from(&other.dated);
        }
        self
    }

    fn ranges(&self, date: Date) -> &[Range<u32>] {
        let day = date.weekday().to_monday_zero_offset() as usize;
        let inherited = || {
            if self.named[day] {
                None
            } else {
                narrowest(&self.inherited, date)
            }
        };
        narrowest(&self.dated, date)
            .or_else(inherited)
            .unwrap_or(&self.week[day])
    }

    /// The ranges that open on `date`, as `09:00-12:00`.
    pub fn on(&self, date: Date) -> Vec<String> {
        self.ranges(date).iter().map(describe).collect()
    }

    /// The same ranges as instants.
    pub fn stretches(&self, zone: &TimeZone, date: Date) -> Vec<Range<Timestamp>> {
        let instant = |minutes| zone.to_timestamp(wall_time(date, minutes)).ok();
        self.ranges(date)
            .iter()
            .filter_map(|range| Some(instant(range.start)?..instant(range.end)?))
            .collect()
    }

    /// When `date` begins for the business: at midnight, or once the night before has closed.
    pub fn day_start(&self, date: Date) -> DateTime {
        let night_ends = self
            .ranges(date.saturating_sub(1.day()))
            .iter()
            .map(|range| range.end.saturating_sub(DAY_MINUTES));
        wall_time(date, night_ends.max().unwrap_or(0))
    }

    /// The evening that a time after midnight belongs to, if one runs on until then.
    pub fn night_of(&self, wall: DateTime) -> Option<Date> {
        (wall < self.day_start(wall.date())).then(|| wall.date().saturating_sub(1.day()))
    }

    /// Whether the clock on the wall shows an open time.
    pub fn is_open(&self, wall: DateTime) -> bool {
        let minutes = wall.time().duration_since(Time::midnight()).as_mins() as u32;
        self.night_of(wall).is_some()
            || self
                .ranges(wall.date())
                .iter()
                .any(|range| range.contains(&minutes))
    }

    /// The week, with a line for each run of days that have the same hours.
    pub fn summary(&self) -> Vec<String> {
        self.summary_in(Language::En)
    }

    /// As [`Hours::summary`], with the days named in `language`.
    pub fn summary_in(&self, language: Language) -> Vec<String> {
        let line = |(days, ranges)| format!("{days}: {}", describe_day(ranges));
        self.runs(language).into_iter().map(line).collect()
    }

    /// As [`Hours::summary_in`], without the days that have no hours.
    pub(crate) fn open_days_in(&self, language: Language) -> Vec<String> {
        let open = self
            .runs(language)
            .into_iter()
            .filter(|(_, ranges)| !ranges.is_empty());
        open.map(|(days, ranges)| format!("{days}: {}", describe_day(ranges)))
            .collect()
    }

    fn runs(&self, language: Language) -> Vec<(String, &[Range<u32>])> {
        let name = |day: usize| language.weekdays()[(day + 1) % 7].to_owned();
        let (and, to) = joining_words(language);
        let mut first = 0;
        let runs = self.week.chunk_by(PartialEq::eq).map(|run| {
            let days = match run.len() {
                1 => name(first),
                2 => format!("{}{and}{}", name(first), name(first + 1)),
                length => format!("{}{to}{}", name(first), name(first + length - 1)),
            };
            first += run.len();
            (days, &run[0][..])
        });
        runs.collect()
    }

    /// The dated openings and closures among `days` days from `from` on, with a line for each run of dates that
    /// have the same hours. One that changes nothing, such as a holiday on a closed Sunday, is left out.
    pub fn exceptions_in(&self, language: Language, from: Date, days: usize) -> Vec<String> {
        let name = |date: Date| format!("{} {date}", language.weekday(date));
        let (_, to) = joining_words(language);
        let usual = |date: Date| &self.week[date.weekday().to_monday_zero_offset() as usize][..];
        // A run is followed past the last day, so that a long closure does not seem to end early.
        let dates: Vec<_> = from
            .series(1.day())
            .take(days + LONGEST_RUN_DAYS)
            .map(|date| (date, narrowest(&self.dated, date)))
            .collect();
        let mut lines = Vec::new();
        let mut days_before = 0;
        for run in dates.chunk_by(|a, b| a.1 == b.1) {
            if days_before >= days {
                break;
            }
            days_before += run.len();
            let (first, Some(ranges)) = run[0] else {
                continue;
            };
            if run.iter().all(|(date, _)| usual(*date) == ranges) {
                continue;
            }
            let span = match run {
                [_, .., (last, _)] => format!("{}{to}{}", name(first), name(*last)),
                _ => name(first),
            };
            lines.push(format!("{span}: {}", describe_day(ranges)));
        }
        lines
    }

    /// The open stretches from the day before `date` to the day after.
    pub fn around(&self, zone: &TimeZone, date: Date) -> Openings {
        let mut stretches: Vec<Range<Timestamp>> = Vec::new();
        for day in [-1, 0, 1].map(|offset| date.saturating_add(offset.days())) {
            for Range { start, end } in self.stretches(zone, day) {
                match stretches.last_mut() {
                    Some(last) if start <= last.end => last.end = last.end.max(end),
                    _ => stretches.push(start..end),
                }
            }
        }
        Openings(stretches)
    }

    /// The times on `date` that are a whole number of steps after an opening, in order.
    /// A time that the clocks skip is left out, and one that they repeat comes once.
    pub fn grid(&self, zone: &TimeZone, date: Date, step_minutes: u32) -> Vec<(Time, Timestamp)> {
        let mut grid = Vec::new();
        for day in [date.saturating_sub(1.day()), date] {
            let steps = self
                .ranges(day)
                .iter()
                .flat_map(|range| range.clone().step_by(step_minutes as usize));
            for wall in steps
                .map(|minutes| wall_time(day, minutes))
                .filter(|wall| wall.date() == date)
            {
                let candidates = zone.to_ambiguous_timestamp(wall);
                if !matches!(candidates.offset(), AmbiguousOffset::Gap { .. }) {
                    grid.extend(candidates.earlier().map(|instant| (wall.time(), instant)));
                }
            }
        }
        grid.sort_unstable();
        grid.dedup();
        grid
    }
}

/// Stretches of time, in order, with those that touch joined.
pub struct Openings(Vec<Range<Timestamp>>);

impl Openings {
    /// Each of them.
    pub fn stretches(&self) -> &[Range<Timestamp>] {
        &self.0
    }

    /// When each stretch begins.
    pub fn starts(&self) -> impl Iterator<Item = Timestamp> {
        self.0.iter().map(|open| open.start)
    }

    /// Whether one stretch holds all of `interval`.
    pub fn cover(&self, interval: &Range<Timestamp>) -> bool {
        self.0
            .iter()
            .any(|open| open.start <= interval.start && interval.end <= open.end)
    }

    /// Whether it is open at `instant`.
    pub fn contain(&self, instant: Timestamp) -> bool {
        self.0.iter().any(|open| open.contains(&instant))
    }
}

fn wall_time(date: Date, minutes: u32) -> DateTime {
    date.to_datetime(Time::midnight())
        .saturating_add(SignedDuration::from_mins(minutes.into()))
}

/// What stands between two days, and between the ends of a run of days.
fn joining_words(language: Language) -> (&'static str, &'static str) {
    if language == Language::En {
        (" and ", " to ")
    } else {
        (", ", " - ")
    }
}

fn describe_day(ranges: &[Range<u32>]) -> String {
    if ranges.is_empty() {
        "closed".into()
    } else {
        ranges.iter().map(describe).collect::<Vec<_>>().join(", ")
    }
}

pub(super) fn describe(range: &Range<u32>) -> String {
    if range.is_empty() {
        return format!("{:02}:{:02}", range.start / 60, range.start % 60);
    }
    let end = if range.end > DAY_MINUTES {
        range.end - DAY_MINUTES
    } else {
        range.end
    };
    format!(
        "{:02}:{:02}-{:02}:{:02}",
        range.start / 60,
        range.start % 60,
        end / 60,
        end % 60
    )
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    fn hours(text: &str) -> Result<Hours, String> {
        toml::from_str(text).map_err(|error| error.message().into())
    }

    fn grid(text: &str, date: Date) -> Vec<String> {
        let zone = TimeZone::get("America/New_York").unwrap();
        let grid = hours(text).unwrap().grid(&zone, date, 60);
        grid.iter()
            .map(|(time, _)| time.strftime("%H:%M").to_string())
            .collect()
    }

    #[test]
    fn a_single_day_overrides_a_range_in_either_order() {
        for text in [
            "mon-fri = '9:00-17:00'\nWed = []",
            "wednesday = []\nmon-fri = ['09:00 – 17:00']",
        ] {
            let expected = [
                "Monday and Tuesday: 09:00-17:00",
                "Wednesday: closed",
                "Thursday and Friday: 09:00-17:00",
                "Saturday and Sunday: closed",
            ];
            assert_eq!(hours(text).unwrap().summary(), expected);
        }
    }

    #[test]
    fn closed_takes_dates_ranges_and_yearly_days() {
        let text =
            "sun-sat = '09:00-10:00'\nclosed = [2027-01-04, '2027-02-01..2027-02-03', '12-25']";
        for closed in [date(2027, 1, 4), date(2027, 2, 3), date(2031, 12, 25)] {
            assert_eq!(grid(text, closed), [""; 0]);
        }
        assert_eq!(grid(text, date(2027, 2, 4)), ["09:00"]);
    }

    #[test]
    fn a_night_belongs_to_both_of_its_dates() {
        assert_eq!(
            grid("fri = '22:00-02:00'", date(2026, 5, 15)),
            ["22:00", "23:00"]
        );
        assert_eq!(
            grid("fri = '22:00-02:00'", date(2026, 5, 16)),
            ["00:00", "01:00"]
        );
    }

    #[test]
    fn a_skipped_time_is_left_out_and_a_repeated_one_comes_once() {
        assert_eq!(
            grid("sun = '00:00-04:00'", date(2027, 3, 14)),
            ["00:00", "01:00", "03:00"]
        );
        assert_eq!(
            grid("sun = '00:00-03:00'", date(2026, 11, 1)),
            ["00:00", "01:00", "02:00"]
        );
    }

    #[test]
    fn a_whole_day_and_a_long_night_can_be_written_in_the_usual_ways() {
        for (written, meant) in [
            ("00:00-00:00", "00:00-24:00"),
            ("00:00-23:59", "00:00-24:00"),
            ("09:00-00:00", "09:00-24:00"),
            ("11:00-02:00", "11:00-02:00"),
            ("06:00-04:00", "06:00-04:00"),
        ] {
            assert_eq!(
                hours(&format!("fri = '{written}'"))
                    .unwrap()
                    .on(date(2026, 5, 15)),
                [meant]
            );
        }
    }

    #[test]
    fn mistakes_name_their_cause() {
        for (text, cause) in [
            ("mon = '09:00-05:00'", "24-hour"),
            ("mon = '9:00-4:00'", "17:00 for 5 pm"),
            ("mon = '09:00-09:00'", "does not end after"),
            ("mon = '13:00-5:00'", "17:00 for 5 pm"),
            ("mon = '9am-5pm'", "such as \"09:00-17:00\""),
            ("mon = '09:00-25:00'", "24-hour"),
            ("mon = ['09:00-12:00', '11:00-13:00']", "overlaps"),
            ("weekdays = '09:00-17:00'", "not a day"),
            (
                "mon-wed = []\nwed-fri = []",
                "wednesday has hours under two keys",
            ),
            ("closed = ['2027-02-30']", "not a date"),
            ("closed = ['01/02/2027']", "not a date"),
        ] {
            assert!(hours(text).unwrap_err().contains(cause), "{text}");
        }
    }
}
