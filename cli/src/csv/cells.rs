//! The columns that imports know, and readers for values that a spreadsheet may have changed.

use jiff::civil::{Date, DateTime, Time};
use orbit_hooks_agent_config::{Country, Phone};
use orbit_hooks_business::{names, when};

use super::sheet::{Column, Row};

pub(crate) const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

pub(crate) const NAME: Column =
    &["name", "fullname", "patientname", "customername", "clientname", "patient", "customer", "client"];
pub(crate) const FIRST_NAME: Column = &["firstname", "givenname", "forename", "first"];
pub(crate) const LAST_NAME: Column = &["lastname", "familyname", "surname", "last"];
pub(crate) const PHONE: Column = &[
    "phone",
    "phonenumber",
    "mobile",
    "mobilenumber",
    "mobilephone",
    "cell",
    "cellphone",
    "telephone",
    "tel",
    "number",
];
pub(crate) const DATE: Column = &["date", "appointmentdate", "startdate", "day"];
pub(crate) const TIME: Column = &["time", "starttime", "appointmenttime"];
pub(crate) const END: Column = &["endtime", "until", "finish"];
pub(crate) const STAFF: Column =
    &["staff", "provider", "practitioner", "doctor", "stylist", "staffmember", "teammember", "with"];
pub(crate) const SERVICE: Column = &["service", "services", "treatment"];
pub(crate) const MINUTES: Column = &["minutes", "duration", "durationminutes", "length"];
pub(crate) const STATUS: Column = &["status"];

/// What spreadsheets and databases write for a value that is missing.
pub(crate) fn given(text: &&str) -> bool {
    !["n/a", "#n/a", "na", "nan", "null", "none", "-", "\\n"].contains(&text.to_lowercase().as_str())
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

/// The first name comes first, also where the file says "Lee, Ann".
pub(crate) fn name(row: &Row) -> Result<String, String> {
    const SUFFIXES: [&str; 6] = ["jr", "sr", "ii", "iii", "md", "phd"];
    let is_suffix = |text: &str| SUFFIXES.contains(&text.replace('.', "").trim().to_lowercase().as_str());
    let [first, last, whole] =
        [FIRST_NAME, LAST_NAME, NAME].map(|column| row.get(column).filter(is_no_placeholder));
    let name = match (first, last, whole) {
        (Some(first), Some(last), _) => format!("{first} {last}"),
        (None, Some(last), Some(first)) if !first.contains(last) => format!("{first} {last}"),
        (_, _, Some(whole)) => match whole.split_once(',') {
            Some((last, first))
                if first.trim_start().starts_with(char::is_alphabetic) && !is_suffix(first) =>
            {
                format!("{first} {last}")
            }
            _ => whole.into(),
        },
        (first, ..) => first.unwrap_or_default().into(),
    };
    if name.contains('\u{fffd}') {
        return Err(format!("the name `{name}` lost a letter when the file was saved. Save it as UTF-8"));
    }
    if name.contains(['<', '\u{1b}']) {
        return Err(format!("the name `{name}` holds markup"));
    }
    names::full_name(&name).ok_or_else(|| "the name is missing".into())
}

pub(crate) fn minutes(text: &str) -> Result<u32, String> {
    let number = without_zero_fraction(text.trim_end_matches(char::is_alphabetic).trim());
    let unit = text.trim_start_matches(|c: char| !c.is_alphabetic()).to_lowercase();
    let minutes = number.parse().ok().filter(|minutes| (5..=1440).contains(minutes));
    let in_minutes = ["", "m", "min", "mins", "minutes"].contains(&unit.as_str());
    minutes
        .filter(|_| in_minutes)
        .ok_or_else(|| format!("`{text}` is not a number of minutes from 5 to 1440"))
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
    let start = text.find(':').and_then(|colon| text[..colon].rfind([' ', 'T']));
    start.map_or((text, None), |at| (text[..at].trim_end_matches(','), Some(&text[at + 1..])))
}

/// The numbers in a date whose year comes last.
fn year_last(text: &str) -> Option<(i8, i8, i16)> {
    match text.split(['/', '.', '-']).map(str::trim).collect::<Vec<_>>()[..] {
        [first, second, year] if year.len() == 4 => {
            Some((first.parse().ok()?, second.parse().ok()?, year.parse().ok()?))
        }
        _ => None,
    }
}

impl DateOrder {
    fn read(self, (first, second, year): (i8, i8, i16)) -> Option<Date> {
        let (day, month) = if self == Self::Dmy { (first, second) } else { (second, first) };
        Date::new(year, month, day).ok().filter(|_| (1900..3000).contains(&year))
    }

    /// The one order that fits all of a file's dates, and the first line with a date that shows it.
    pub(crate) fn shown_by(rows: &[Row]) -> Option<(Self, usize)> {
        let only = |order: Self, other: Self| {
            let fits = |parts| order.read(parts).is_some() && other.read(parts).is_none();
            let row = rows
                .iter()
                .find(|row| row.get(DATE).and_then(|text| year_last(split_date(text).0)).is_some_and(fits));
            row.map(|row| (order, row.line))
        };
        only(Self::Dmy, Self::Mdy).xor(only(Self::Mdy, Self::Dmy))
    }
}

/// Only a date with its year will do, so that a file means the same whenever it is imported.
fn date(text: &str, order: Option<DateOrder>) -> Result<Date, String> {
    let read = match (year_last(text), order) {
        (Some(parts), Some(order)) => order.read(parts),
        (Some(parts), None) if DateOrder::Dmy.read(parts).or(DateOrder::Mdy.read(parts)).is_none() => None,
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

pub(crate) fn date_and_time(row: &Row, order: Option<DateOrder>) -> Result<DateTime, String> {
    let (day, time) = split_date(row.get(DATE).ok_or("the date is missing")?);
    let time = row.get(TIME).or(time).ok_or("the time is missing")?;
    Ok(date(day, order)?.to_datetime(self::time(time)?))
}

pub(crate) fn time(text: &str) -> Result<Time, String> {
    if text.trim().parse::<u8>().is_ok_and(|hour| (1..12).contains(&hour)) {
        return Err(format!("`{text}` could be morning or afternoon. Add am or pm, or write it as HH:MM"));
    }
    // A spreadsheet's raw time is a fraction of a day, and `0.25` would be read as 00:25.
    when::time(text)
        .filter(|_| !text.starts_with("0."))
        .ok_or_else(|| format!("`{text}` is not a local time such as 15:30"))
}
