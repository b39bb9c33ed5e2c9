//! Dates and times as a voice model or a spreadsheet writes them.

use jiff::{
    ToSpan,
    civil::{Date, DateTime, Time},
};
use orbit_hooks_agent_config::{Hours, Language};

use super::translate::to_english;

const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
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
    names.iter().position(|name| word.len() >= 3 && name.starts_with(word))
}

/// Such as `Tuesday`.
pub fn weekday_name(date: Date) -> String {
    date.strftime("%A").to_string()
}

/// `HH:MM`.
pub fn time_text(time: Time) -> String {
    format!("{:02}:{:02}", time.hour(), time.minute())
}

/// Reads a date that can mean only one thing. `03/04/2027` can mean two, so it is refused.
///
/// A weekday, or a day and month, means the first such date from `today` on.
pub fn date(text: &str, today: Date) -> Option<Date> {
    let text = text.trim().to_lowercase();
    let words = text.split([' ', '\u{a0}', ',', '-', '/', '.']);
    let words: Vec<&str> =
        words.filter(|word| !["", "on", "the", "of", "this", "coming"].contains(word)).collect();
    let upcoming = |word: &str, from: Date| {
        let ahead = position(&WEEKDAYS, word)? as i64 - i64::from(from.weekday().to_monday_zero_offset());
        from.checked_add(ahead.rem_euclid(7).days()).ok()
    };
    match words[..] {
        ["today" | "tonight"] => Some(today),
        ["tomorrow"] => today.tomorrow().ok(),
        ["day", "after", "tomorrow"] => today.checked_add(2.days()).ok(),
        ["next", weekday] => upcoming(weekday, today.tomorrow().ok()?),
        [weekday] => upcoming(weekday, today),
        // A weekday beside a date must agree with it.
        [weekday, ref rest @ ..] if position(&WEEKDAYS, weekday).is_some() => {
            calendar_date(rest, today).filter(|&date| upcoming(weekday, date) == Some(date))
        }
        _ => calendar_date(&words, today),
    }
}

/// As [`date`], in English or in `language`.
pub fn date_in(language: Language, text: &str, today: Date) -> Option<Date> {
    date(text, today)
        .or_else(|| date(&to_english(language, text), today).filter(|_| language != Language::En))
}

fn calendar_date(words: &[&str], today: Date) -> Option<Date> {
    let year = |word: &str| word.parse::<i16>().ok().filter(|year| (1900..3000).contains(year));
    let day = |word: &str| {
        let digits = ["st", "nd", "rd", "th"].iter().find_map(|ending| word.strip_suffix(ending));
        digits.unwrap_or(word).parse::<i8>().ok()
    };
    let named = |a: &str, b: &str| match (position(&MONTHS, a), position(&MONTHS, b)) {
        (Some(month), None) => Some((month as i8 + 1, day(b)?)),
        (None, Some(month)) => Some((month as i8 + 1, day(a)?)),
        _ => None,
    };
    match *words {
        [y, m, d] if year(y).is_some() => Date::new(year(y)?, m.parse().ok()?, d.parse().ok()?).ok(),
        [a, b, y] => named(a, b).and_then(|(month, day)| Date::new(year(y)?, month, day).ok()),
        [a, b] => {
            let (month, day) = named(a, b)?;
            (0..2)
                .filter_map(|ahead| Date::new(today.year() + ahead, month, day).ok())
                .find(|&date| date >= today)
        }
        _ => None,
    }
}

/// Reads `15:00`, `15:00:00`, `3pm`, `3:00 PM` or `noon`. Without am or pm, hours count to 24.
pub fn time(text: &str) -> Option<Time> {
    let text: String = text.to_lowercase().split_whitespace().collect();
    let text = text.replace(".m.", "m").replace(".m", "m").replace("o'clock", "").replace("uhr", "");
    // As in 20h and 20h30.
    let with_hours = text.split_once('h').filter(|(hour, _)| hour.parse::<u8>().is_ok());
    let text = with_hours.map_or(text.clone(), |(hour, minute)| format!("{hour}:{minute:0>2}"));
    let (digits, afternoon) = match (text.as_str(), text.strip_suffix("am"), text.strip_suffix("pm")) {
        ("noon" | "midday", ..) => ("12", Some(true)),
        ("midnight", ..) => ("12", Some(false)),
        (_, Some(digits), _) => (digits, Some(false)),
        (_, _, Some(digits)) => (digits, Some(true)),
        (digits, ..) => (digits, None),
    };
    let (hour, minute) = match digits.split([':', '.']).collect::<Vec<_>>()[..] {
        [hour, minute] | [hour, minute, "00"] | [hour, minute, "00", "000"] if minute.len() == 2 => {
            (hour, minute)
        }
        [compact] if matches!(compact.len(), 3 | 4) => compact.split_at_checked(compact.len() - 2)?,
        [hour] => (hour, "0"),
        _ => return None,
    };
    let number = |text: &str| text.parse::<i8>().ok().filter(|_| text.bytes().all(|b| b.is_ascii_digit()));
    let hour = match (number(hour)?, afternoon) {
        (hour, None) | (hour @ 13..=23, Some(true)) => hour,
        (hour @ 1..=12, Some(afternoon)) => hour % 12 + 12 * i8::from(afternoon),
        _ => return None,
    };
    Time::new(hour, number(minute)?, 0, 0).ok()
}

/// Each time that `text` can mean. `2:30` can be either half of the day, but `02:30` and `2:30 am` cannot.
pub fn times(text: &str) -> Vec<Time> {
    let unpadded = text.trim_start().starts_with(|first| ('1'..='9').contains(&first));
    let in_words = |first: &Time| unpadded && first.hour() < 12;
    let afternoon = || time(&format!("{text} pm"));
    time(text)
        .into_iter()
        .flat_map(|first| [Some(first), afternoon().filter(|_| in_words(&first))])
        .flatten()
        .collect()
}

/// The moment that someone means who names `date` and one of `times`, going by when the business is open.
///
/// The first reading stands unless only another is open. A small hour can belong to the night that begins on `date`.
pub fn meant(hours: &Hours, date: Date, times: &[Time]) -> Option<DateTime> {
    let next = date.tomorrow().ok()?;
    let on_the_day = times.iter().map(|time| date.to_datetime(*time)).find(|wall| hours.is_open(*wall));
    let that_night =
        || times.iter().map(|time| next.to_datetime(*time)).find(|wall| hours.night_of(*wall).is_some());
    // On a day that is closed, the other days' hours say which reading to look for there.
    let usual = |time: &&Time| date.series(1.day()).take(8).any(|day| hours.is_open(day.to_datetime(**time)));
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
        for text in ["03/04/2027", "2027-02-30", "Monday, May 19", "next week", "", "5/19", "9999-12-31"] {
            assert_eq!(date(text, THURSDAY), None, "{text}");
        }
    }

    #[test]
    fn times_are_read_as_meant() {
        for text in ["15:00", "3pm", "3:00 PM", "15:00:00", "3 p.m.", "3:00\u{202f}PM", "1500", "15.00", "15"]
        {
            assert_eq!(time(text).map(time_text).as_deref(), Some("15:00"), "{text}");
        }
        assert_eq!([time("12am"), time("noon")].map(|time| time.unwrap().hour()), [0, 12]);
        for text in ["25:00", "15:60", "13am", "15:00:30", "3:5", "afternoon", "", "-1", "15:00Z"] {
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
            prop_assert_eq!(date(&weekday_name(soon), today), Some(soon));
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
