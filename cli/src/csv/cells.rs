//! Readers for values that a spreadsheet may have changed.

use jiff::{
    SignedDuration, Timestamp,
    civil::{Date, DateTime, Time},
    tz::TimeZone,
};
use orbit_hooks_handlers::{
    Country, Phone,
    speech::{names, when},
};

use super::{
    columns::{DATE, END, END_DATE, FIRST_NAME, LAST_NAME, NAME, SUBJECT, TIME},
    sheet::Row,
};

/// What spreadsheets and databases write for a value that is missing.
pub(crate) fn given(text: &&str) -> bool {
    !["n/a", "#n/a", "na", "nan", "null", "none", "-", "\\n"]
        .contains(&text.to_lowercase().as_str())
}

/// Na and Nan are names too.
fn is_no_placeholder(text: &&str) -> bool {
    given(text) || matches!(*text, "Na" | "Nan" | "Null")
}

/// `30.0` as `30`.
fn without_zero_fraction(text: &str) -> &str {
    match text.split_once(['.', ',']) {
        Some((whole, "0" | "00")) => whole,
        _ => text,
    }
}

pub(crate) fn phone(text: &str, country: Option<Country>) -> Result<Phone, String> {
    if text.contains(['E', 'e']) && text.replace(',', ".").parse::<f64>().is_ok() {
        return Err(format!(
            "a spreadsheet turned the number into {text} and lost digits. Format the column as text and type it again"
        ));
    }
    Phone::parse(without_zero_fraction(text), country)
        .ok_or_else(|| format!("`{text}` is not a whole phone number, such as +14155552671"))
}

/// The first name comes first, also where the file says "Lee, Ann". Our own export has the name as it was stored.
pub(crate) fn name(row: &Row) -> Result<String, String> {
    if row.is_exported {
        return match row.get(NAME) {
            // No stored name has a terminal's escape, so something added it to the file.
            Some(name) if name.contains('\u{1b}') => Err(format!("the name `{name}` holds markup")),
            name => name
                .and_then(names::full_name)
                .ok_or_else(|| "the name is missing".into()),
        };
    }
    let [first, last, whole] =
        [FIRST_NAME, LAST_NAME, NAME].map(|column| row.get(column).filter(is_no_placeholder));
    let name = match (first, last, whole) {
        (Some(first), Some(last), _) => format!("{first} {last}"),
        (None, Some(last), Some(first)) if !first.contains(last) => format!("{first} {last}"),
        (_, _, Some(whole)) => names::first_name_first(whole),
        (None, None, None) => names::first_name_first(
            row.get(SUBJECT)
                .filter(is_no_placeholder)
                .unwrap_or_default(),
        ),
        (first, ..) => first.unwrap_or_default().into(),
    };
    if name.contains('\u{fffd}') {
        return Err(format!(
            "the name `{name}` lost a letter when the file was saved. Save it as UTF-8"
        ));
    }
    if name.contains(['<', '\u{1b}']) {
        return Err(format!("the name `{name}` holds markup"));
    }
    names::full_name(&name).ok_or_else(|| "the name is missing".into())
}

/// `90`, `90 min`, `1h 30min`, `1.5 hours` or `1:30`.
pub(crate) fn minutes(text: &str) -> Result<u32, String> {
    let spelt = match without_zero_fraction(text).to_lowercase() {
        number if number.parse::<u32>().is_ok() => number + "m",
        clock if clock.matches(':').count() == 1 => clock + ":00",
        other => other.trim_end_matches('.').into(),
    };
    let length = spelt
        .parse::<SignedDuration>()
        .ok()
        .filter(|length| length.as_secs() % 60 == 0);
    let minutes = length.and_then(|length| length.as_mins().try_into().ok());
    minutes
        .filter(|minutes| (5..=1440).contains(minutes))
        .ok_or_else(|| format!("`{text}` is not a number of minutes from 5 to 1440"))
}

pub(crate) fn party_size(text: &str) -> Result<u32, String> {
    let size = without_zero_fraction(text)
        .parse()
        .ok()
        .filter(|size| (1..=10_000).contains(size));
    size.ok_or_else(|| format!("`{text}` is not a number of guests from 1 to 10000"))
}

/// Whether a column such as "Canceled" or "Cancelled date" says yes.
pub(crate) fn is_yes(text: &str) -> bool {
    given(&text) && !["", "false", "no", "n", "0", "f"].contains(&text.to_lowercase().as_str())
}

/// Which way round `03/04/2027` is.
#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum DateOrder {
    /// Day first
    Dmy,
    /// Month first
    Mdy,
}

/// A date cell, and the time of day in it if it has one.
fn split_date(text: &str) -> (&str, Option<&str>) {
    let start = text
        .find(':')
        .and_then(|colon| text[..colon].rfind([' ', 'T']));
    start.map_or((text, None), |at| {
        (
            text[..at]
                .trim_end_matches(" at")
                .trim_end_matches([',', ' ', '-', '@']),
            Some(&text[at + 1..]),
        )
    })
}

/// The numbers in a date whose year comes last.
fn year_last(text: &str) -> Option<(i8, i8, i16)> {
    match text
        .split(['/', '.', '-'])
        .map(str::trim)
        .collect::<Vec<_>>()[..]
    {
        [first, second, year] if year.len() == 4 => Some((
            first.parse().ok()?,
            second.parse().ok()?,
            year.parse().ok()?,
        )),
        _ => None,
    }
}

impl DateOrder {
    fn read(self, (first, second, year): (i8, i8, i16)) -> Option<Date> {
        let (day, month) = if self == Self::Dmy {
            (first, second)
        } else {
            (second, first)
        };
        Date::new(year, month, day)
            .ok()
            .filter(|date| (1900..3000).contains(&date.year()))
    }

    /// The one order that fits all of a file's dates, and the first line with a date that shows it.
    pub(crate) fn shown_by(rows: &[Row]) -> Option<(Self, usize)> {
        let only = |order: Self, other: Self| {
            let fits = |parts| order.read(parts).is_some() && other.read(parts).is_none();
            let row = rows.iter().find(|row| {
                row.get(DATE)
                    .and_then(|text| year_last(split_date(text).0))
                    .is_some_and(fits)
            });
            row.map(|row| (order, row.line))
        };
        only(Self::Dmy, Self::Mdy).xor(only(Self::Mdy, Self::Dmy))
    }
}

/// Only a date with its year will do, so that a file means the same whenever it is imported.
fn date(text: &str, order: Option<DateOrder>) -> Result<Date, String> {
    let read = match (year_last(text), order) {
        (Some(parts), Some(order)) => order.read(parts),
        (Some(parts), None)
            if DateOrder::Dmy
                .read(parts)
                .or(DateOrder::Mdy.read(parts))
                .is_none() =>
        {
            None
        }
        (Some(_), None) => {
            return Err(format!(
                "the file does not show whether `{text}` has its day or its month first. Pass --date-order dmy or mdy"
            ));
        }
        (None, _) => {
            let read = |year| when::date(text, Date::constant(year, 1, 1));
            read(2000).filter(|date| Some(*date) == read(2010))
        }
    };
    read.ok_or_else(|| match text.parse::<f64>() {
        Ok(_) => format!("`{text}` is a number, not a date. Format the column as YYYY-MM-DD"),
        Err(_) => format!("`{text}` is not a real date with a four-digit year, such as 2027-03-04"),
    })
}

/// A date in a business's own field, without what a spreadsheet did to it. The field judges any other text.
pub(crate) fn field_date(text: &str, order: Option<DateOrder>) -> String {
    let (day, _) = split_date(text);
    let in_order = year_last(day)
        .zip(order)
        .and_then(|(parts, order)| order.read(parts));
    in_order.map_or_else(|| day.into(), |date| date.to_string())
}

/// A cell with a time of day, and perhaps a date. One that names its offset, as `2027-03-15T14:00Z` does, is
/// moved into the business's zone.
fn moment(
    text: &str,
    day: Option<&str>,
    order: Option<DateOrder>,
    zone: &TimeZone,
) -> Result<DateTime, String> {
    if let Ok(instant) = text.parse::<Timestamp>() {
        return Ok(zone.to_datetime(instant));
    }
    let (own_day, clock) = split_date(text);
    let (day, clock) = (
        clock.map(|_| own_day).or(day).unwrap_or(text),
        clock.or(day.map(|_| text)),
    );
    Ok(date(day, order)?.to_datetime(time(clock.ok_or("the time is missing")?)?))
}

/// `11:00-11:30` as its two ends.
fn split_range(text: &str) -> (&str, Option<&str>) {
    let ends = text
        .split_once(['-', '–'])
        .filter(|(start, end)| time(start).is_ok() && time(end).is_ok());
    ends.map_or((text, None), |(start, end)| {
        (start.trim(), Some(end.trim()))
    })
}

pub(crate) fn start(
    row: &Row,
    order: Option<DateOrder>,
    zone: &TimeZone,
) -> Result<DateTime, String> {
    let date = row.get(DATE).ok_or("the date is missing")?;
    match row.get(TIME) {
        Some(time) => moment(split_range(time).0, Some(split_date(date).0), order, zone),
        None => moment(date, None, order, zone),
    }
}

/// The length that the row's end gives, if it has one.
pub(crate) fn minutes_until_end(
    row: &Row,
    start: DateTime,
    order: Option<DateOrder>,
    zone: &TimeZone,
) -> Result<Option<u32>, String> {
    let end_date = row.get(END_DATE).filter(given);
    let in_end_date = end_date.filter(|text| split_date(text).1.is_some());
    let Some(text) = row
        .get(END)
        .filter(given)
        .or(in_end_date)
        .or_else(|| split_range(row.get(TIME)?).1)
    else {
        return Ok(None);
    };
    let day = end_date.map_or(start.date().to_string(), |text| split_date(text).0.into());
    let length = moment(text, Some(&day), order, zone)?
        .duration_since(start)
        .as_mins();
    // An earlier end is after midnight, unless that would be over 12 hours on and so more likely a slip.
    minutes(
        &if length <= -720 {
            length + 1440
        } else {
            length
        }
        .to_string(),
    )
    .map(Some)
}

pub(crate) fn time(text: &str) -> Result<Time, String> {
    if text
        .trim()
        .parse::<u8>()
        .is_ok_and(|hour| (1..12).contains(&hour))
    {
        return Err(format!(
            "`{text}` could be morning or afternoon. Add am or pm, or write it as HH:MM"
        ));
    }
    // A spreadsheet's raw time is a fraction of a day, and `0.25` would be read as 00:25.
    (!text.starts_with("0."))
        .then(|| when::time(text))
        .flatten()
        .ok_or_else(|| format!("`{text}` is not a local time such as 15:30"))
}
