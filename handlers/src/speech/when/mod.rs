//! Dates and times as a voice model or a spreadsheet writes them.

mod numeric;

use jiff::{
    ToSpan,
    civil::{Date, DateTime, Time},
};

use super::translate::to_english;
use crate::config::{Hours, Language, WEEKDAYS};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

fn position(names: &[&str], word: &str) -> Option<usize> {
    names
        .iter()
        .position(|name| word.len() >= 3 && name.starts_with(word))
}

/// `HH:MM`.
pub fn time_text(time: Time) -> String {
    format!("{:02}:{:02}", time.hour(), time.minute())
}

/// Reads a date that can mean only one thing. `27/03/2027` can, but `03/04/2027` can mean two, so it is refused.
///
/// A weekday, or a day and month, means the first such date from `today` on.
pub fn date(text: &str, today: Date) -> Option<Date> {
    date_in(Language::En, text, today)
}

/// As [`date`], in English or in `language`.
pub fn date_in(language: Language, text: &str, today: Date) -> Option<Date> {
    match readings_in(language, text, today)[..] {
        [only] => Some(only),
        _ => None,
    }
}

/// For a date that is refused because it can mean several days, those days, as in
/// `Thursday 2027-03-04 or Saturday 2027-04-03`.
pub fn ambiguity(language: Language, text: &str, today: Date) -> Option<String> {
    let readings = readings_in(language, text, today);
    let named: Vec<_> = readings
        .iter()
        .map(|date| format!("{} {date}", language.weekday(*date)))
        .collect();
    (named.len() > 1).then(|| named.join(" or "))
}

/// Each day that `text` can mean, in order.
fn readings_in(language: Language, text: &str, today: Date) -> Vec<Date> {
    let mut found = readings(text, today);
    if found.is_empty() && language != Language::En {
        found = readings(&to_english(language, text), today);
    }
    found.sort_unstable();
    found.dedup();
    found
}

fn readings(text: &str, today: Date) -> Vec<Date> {
    let mut text = text.to_lowercase();
    for part_of_today in ["this morning", "this afternoon", "this evening"] {
        text = text.replace(part_of_today, "today");
    }
    let mut words = Vec::new();
    for word in text.split(|c: char| c.is_whitespace() || c == ',') {
        if self::numeric::is_short_date(word) {
            words.push(word);
        } else {
            words.extend(word.split(['-', '/', '.']));
        }
    }
    words.retain(|word| !["", "on", "in", "the", "of", "this", "coming", "morning"].contains(word));

    let upcoming = |word: &str, from: Date| {
        let ahead =
            position(&WEEKDAYS, word)? as i64 - i64::from(from.weekday().to_monday_zero_offset());
        from.checked_add(ahead.rem_euclid(7).days()).ok()
    };
    let is_weekday = |word: &str| position(&WEEKDAYS, word).is_some();
    let only = match words[..] {
        ["today" | "tonight"] => Some(today),
        ["tomorrow"] => today.tomorrow().ok(),
        ["day", "after", "tomorrow"] => today.checked_add(2.days()).ok(),
        ["next", weekday] => today
            .tomorrow()
            .ok()
            .and_then(|tomorrow| upcoming(weekday, tomorrow)),
        [weekday] if is_weekday(weekday) => upcoming(weekday, today),
        // A weekday beside a date must agree with it, which can settle whether the day or the month is first.
        [weekday, ref rest @ ..] | [ref rest @ .., weekday] if is_weekday(weekday) => {
            let mut dates = calendar_dates(rest, today);
            dates.retain(|&date| upcoming(weekday, date) == Some(date));
            return dates;
        }
        _ => return calendar_dates(&words, today),
    };
    only.into_iter().collect()
}

fn calendar_dates(words: &[&str], today: Date) -> Vec<Date> {
    match date_with_month_name(words, today) {
        Some(date) => vec![date],
        None => self::numeric::readings(words, today),
    }
}

fn date_with_month_name(words: &[&str], today: Date) -> Option<Date> {
    let day = |word: &str| {
        let digits = ["st", "nd", "rd", "th"]
            .iter()
            .find_map(|ending| word.strip_suffix(ending));
        digits.unwrap_or(word).parse::<i8>().ok()
    };
    let named = |a: &str, b: &str| match (position(&MONTHS, a), position(&MONTHS, b)) {
        (Some(month), None) => Some((month as i8 + 1, day(b)?)),
        (None, Some(month)) => Some((month as i8 + 1, day(a)?)),
        _ => None,
    };
    match *words {
        [a, b, y] => named(a, b)
            .and_then(|(month, day)| Date::new(self::numeric::full_year(y)?, month, day).ok()),
        [a, b] => named(a, b).and_then(|(month, day)| self::numeric::next_on(month, day, today)),
        _ => None,
    }
}

/// `text` without spaces. Two numbers are an hour and its minutes, and never run together: `1 5` is not 15.
fn without_spaces(text: &str) -> String {
    let is_digit = |c: char| c.is_ascii_digit();
    let mut joined = String::new();
    for word in text.split_whitespace() {
        if joined.ends_with(is_digit) && word.starts_with(is_digit) {
            joined.push(':');
        }
        joined += word;
    }
    joined
}

/// `20h` as `20`, and `20h30` or `1uhr5` with a colon. Any other text stays as it is.
fn without_hour_word(text: &str) -> String {
    const HOUR_WORDS: [&str; 9] = [
        "o'clock",
        "o’clock",
        "uhr",
        "heures",
        "heure",
        "horas",
        "hora",
        "hrs",
        "h",
    ];
    match HOUR_WORDS.iter().find_map(|word| text.split_once(word)) {
        Some((hour, "")) => hour.into(),
        Some((hour, minute)) => format!("{hour}:{minute:0>2}"),
        None => text.into(),
    }
}

/// Reads `15:00`, `15:00:00`, `3pm`, `3:00 PM`, `15 Uhr 5` or `noon`. Without am or pm, hours count to 24.
pub fn time(text: &str) -> Option<Time> {
    let text = without_spaces(&text.to_lowercase())
        .replace(".m.", "m")
        .replace(".m", "m");
    let (clock, afternoon) = match (
        text.as_str(),
        text.strip_suffix("am"),
        text.strip_suffix("pm"),
    ) {
        ("noon" | "midday", ..) => ("12", Some(true)),
        ("midnight", ..) => ("12", Some(false)),
        (_, Some(clock), _) => (clock, Some(false)),
        (_, _, Some(clock)) => (clock, Some(true)),
        (clock, ..) => (clock, None),
    };
    let digits = without_hour_word(clock);
    let (hour, minute) = match digits.split([':', '.']).collect::<Vec<_>>()[..] {
        [hour, minute] | [hour, minute, "00"] | [hour, minute, "00", "000"]
            if minute.len() == 2 =>
        {
            (hour, minute)
        }
        [compact] if matches!(compact.len(), 3 | 4) => {
            compact.split_at_checked(compact.len() - 2)?
        }
        [hour] => (hour, "0"),
        _ => return None,
    };
    let number = |text: &str| {
        let is_digits = text.bytes().all(|b| b.is_ascii_digit());
        if is_digits {
            text.parse::<i8>().ok()
        } else {
            None
        }
    };
    let hour = match (number(hour)?, afternoon) {
        (hour, None) | (hour @ 13..=23, Some(true)) => hour,
        (hour @ 1..=12, Some(afternoon)) => hour % 12 + 12 * i8::from(afternoon),
        _ => return None,
    };
    Time::new(hour, number(minute)?, 0, 0).ok()
}

/// Each time that `text` can mean. `2:30` can be either half of the day, but `02:30` and `2:30 am` cannot.
pub fn times(text: &str) -> Vec<Time> {
    let unpadded = text
        .trim_start()
        .starts_with(|first| ('1'..='9').contains(&first));
    let in_words = |first: &Time| unpadded && first.hour() < 12;
    let afternoon = || time(&format!("{text} pm"));
    time(text)
        .into_iter()
        .flat_map(|first| {
            [
                Some(first),
                if in_words(&first) { afternoon() } else { None },
            ]
        })
        .flatten()
        .collect()
}

/// The moment that someone means who names `date` and one of `times`, going by when the business is open.
///
/// The first reading stands unless only another is open. A small hour can belong to the night that begins on `date`.
pub fn meant(hours: &Hours, date: Date, times: &[Time]) -> Option<DateTime> {
    let next = date.tomorrow().ok()?;
    let on_the_day = times
        .iter()
        .map(|time| date.to_datetime(*time))
        .find(|wall| hours.is_open(*wall));
    let that_night = || {
        times
            .iter()
            .map(|time| next.to_datetime(*time))
            .find(|wall| hours.night_of(*wall).is_some())
    };
    // On a day that is closed, the other days' hours say which reading to look for there.
    let usual = |time: &&Time| {
        date.series(1.day())
            .take(8)
            .any(|day| hours.is_open(day.to_datetime(**time)))
    };
    on_the_day
        .or_else(that_night)
        .or_else(|| Some(date.to_datetime(*times.iter().find(usual).or(times.first())?)))
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    const THURSDAY: Date = Date::constant(2026, 5, 14);

    #[test]
    fn dates_are_read_as_meant() {
        for (text, expected) in [
            ("2026-05-19", "2026-05-19"),
            ("2026/5/19", "2026-05-19"),
            (" Today ", "2026-05-14"),
            ("tomorrow", "2026-05-15"),
            ("Tuesday", "2026-05-19"),
            ("this Thursday", "2026-05-14"),
            ("next thu", "2026-05-21"),
            ("Tuesday, May 19th", "2026-05-19"),
            ("3 March", "2027-03-03"),
            ("19-May-2026", "2026-05-19"),
        ] {
            assert_eq!(date(text, THURSDAY), expected.parse().ok(), "{text}");
        }
        for text in [
            "03/04/2027",
            "2027-02-30",
            "Monday, May 19",
            "next week",
            "",
            "5/6",
            "9999-12-31",
        ] {
            assert_eq!(date(text, THURSDAY), None, "{text}");
        }
    }

    #[test]
    fn times_are_read_as_meant() {
        for text in [
            "15:00",
            "3pm",
            "3:00 PM",
            "15:00:00",
            "3 p.m.",
            "3:00\u{202f}PM",
            "1500",
            "15.00",
            "15",
        ] {
            assert_eq!(
                time(text).map(time_text).as_deref(),
                Some("15:00"),
                "{text}"
            );
        }
        assert_eq!(
            [time("12am"), time("noon")].map(|time| time.unwrap().hour()),
            [0, 12]
        );
        for text in [
            "25:00",
            "15:60",
            "13am",
            "15:00:30",
            "3:5",
            "afternoon",
            "",
            "-1",
            "15:00Z",
        ] {
            assert_eq!(time(text), None, "{text}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn every_spelling_of_a_date_agrees(start in 0..4000i32, ahead in 0..360i32) {
            let today = THURSDAY + start.days();
            let meant = today + ahead.days();
            for format in ["%F", "%B %-d", "%A, %-d %b %Y"] {
                prop_assert_eq!(date(&meant.strftime(format).to_string(), today), Some(meant));
            }
            let soon = today + (ahead % 7).days();
            prop_assert_eq!(date(&soon.strftime("%A").to_string(), today), Some(soon));
        }

        #[test]
        fn every_spelling_of_a_time_agrees(hour in 0..24i8, minute in 0..60i8) {
            let meant = Time::constant(hour, minute, 0, 0);
            for format in ["%H:%M", "%T", "%-I:%M %p", "%-I:%M%P"] {
                prop_assert_eq!(time(&meant.strftime(format).to_string()), Some(meant));
            }
        }
    }
}
