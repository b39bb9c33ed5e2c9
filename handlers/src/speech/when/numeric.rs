//! Dates that are all digits, where the day or the month may come first.

use std::ops::RangeInclusive;

use jiff::civil::Date;

const SEPARATORS: [char; 3] = ['/', '.', '-'];
/// The years that two digits can mean, counted from this one. Any other year must be written in full.
const NEAR_YEARS: RangeInclusive<i16> = -1..=8;

/// Whether `word` is a date without a four-digit year, such as `27/03/27` or `27.3.`. Its numbers count as a
/// date only while they are joined like this, since apart they could be a day and a time.
pub(super) fn is_short_date(word: &str) -> bool {
    short_numbers(word).is_some()
}

fn short_numbers(word: &str) -> Option<Vec<i8>> {
    let number = |part: &str| {
        let is_short = part.len() <= 2 && part.bytes().all(|byte| byte.is_ascii_digit());
        if is_short { part.parse().ok() } else { None }
    };
    let numbers: Vec<i8> = word
        .trim_end_matches('.')
        .split(SEPARATORS)
        .map(number)
        .collect::<Option<_>>()?;
    matches!(numbers.len(), 2 | 3).then_some(numbers)
}

pub(super) fn full_year(word: &str) -> Option<i16> {
    word.parse().ok().filter(|year| (1900..3000).contains(year))
}

/// The first date from `today` on that has this month and day.
pub(super) fn next_on(month: i8, day: i8, today: Date) -> Option<Date> {
    (0..2)
        .filter_map(|ahead| Date::new(today.year() + ahead, month, day).ok())
        .find(|&date| date >= today)
}

/// Each real date that `words` can mean. One date can come twice, as for `05/05/2027`.
pub(super) fn readings(words: &[&str], today: Date) -> Vec<Date> {
    let date = |year: &str, month: &str, day: &str| {
        Date::new(full_year(year)?, month.parse().ok()?, day.parse().ok()?).ok()
    };
    let candidates = match *words {
        [a, b, c] => vec![date(a, b, c), date(c, b, a), date(c, a, b)],
        [word] => short_readings(word, today),
        _ => Vec::new(),
    };
    candidates.into_iter().flatten().collect()
}

fn short_readings(word: &str, today: Date) -> Vec<Option<Date>> {
    let date = |year: i8, month: i8, day: i8| {
        let mut near = NEAR_YEARS.map(|ahead| today.year() + ahead);
        Date::new(near.find(|near| near % 100 == i16::from(year))?, month, day).ok()
    };
    match short_numbers(word).unwrap_or_default()[..] {
        // With hyphens, it can also be YYYY-MM-DD without the century.
        [a, b, c] if word.contains('-') => vec![date(c, b, a), date(c, a, b), date(a, b, c)],
        [a, b, year] => vec![date(year, b, a), date(year, a, b)],
        // `10.30` and `10-14` are more likely hours.
        [a, _] if a <= 24 && !word.contains('/') && !word.ends_with('.') => Vec::new(),
        [a, b] => vec![next_on(b, a, today), next_on(a, b, today)],
        _ => Vec::new(),
    }
}
