//! Reads hours, arrival windows and a class's times, which are all written as one kind of table.

use std::ops::Range;

use serde::{
    Deserialize, Deserializer,
    de::{DeserializeSeed, Error, MapAccess, SeqAccess, Visitor, value::SeqAccessDeserializer},
};
use toml::Value;

use super::{
    dates::Dates,
    hours::{DAY_MINUTES, Hours, describe},
    language::WEEKDAYS,
};

/// A range that ends by then is a night, however early it starts.
const LATE_CLOSING: u32 = 4 * 60;

/// Reads what a table gives for one day.
type ParseDay = fn(&[Value]) -> Result<Vec<Range<u32>>, String>;

/// Reads a table of hours key by key, so that a mistake is reported at its own line.
struct HoursReader {
    parse_day: ParseDay,
    example: &'static str,
    hours: Hours,
    /// For each day, whether the key that set it named that day alone.
    set_alone: [Option<bool>; 7],
    /// The one whose value comes next.
    key: String,
}

impl HoursReader {
    fn new(parse_day: ParseDay, example: &'static str) -> Self {
        Self {
            parse_day,
            example,
            hours: Hours::default(),
            set_alone: Default::default(),
            key: String::new(),
        }
    }

    fn add(&mut self, value: Value) -> Result<(), String> {
        let key = &self.key;
        let values = match value {
            Value::Array(values) => values,
            value => vec![value],
        };
        if key == "closed" {
            let dates: Result<Vec<_>, _> = values.into_iter().map(Dates::try_from).collect();
            self.hours = std::mem::take(&mut self.hours).with_closed(&dates?);
            return Ok(());
        }
        let ranges = || (self.parse_day)(&values).map_err(|cause| format!("{key}: {cause}"));
        if key.starts_with(|first: char| first.is_ascii_digit()) {
            let dates = Dates::try_from(Value::from(key.as_str()))?;
            let ranges = ranges()?;
            self.hours.dated.push((dates, ranges));
            return Ok(());
        }
        let days = parse_days(key)?;
        let ranges = ranges()?;
        let alone = days.len() == 1;
        for day in days {
            match self.set_alone[day] {
                Some(earlier) if earlier == alone => {
                    return Err(format!("{key}: {} has hours under two keys", WEEKDAYS[day]));
                }
                Some(true) => {}
                _ => {
                    self.hours.week[day] = ranges.clone();
                    self.hours.named[day] = true;
                    self.set_alone[day] = Some(alone);
                }
            }
        }
        Ok(())
    }
}

impl<'de> Deserialize<'de> for Hours {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(HoursReader::new(
            parse_ranges,
            r#"{ mon-fri = "09:00-17:00" }"#,
        ))
    }
}

/// Reads the times at which something starts. Each becomes a range with no length.
pub(crate) fn read_starts<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Hours>, D::Error> {
    let reader = HoursReader::new(parse_starts, r#"{ mon = ["18:00"] }"#);
    deserializer.deserialize_map(reader).map(Some)
}

/// Reads one list of windows for every day, or a table that gives each day its own.
pub(crate) fn read_windows<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Hours>, D::Error> {
    deserializer.deserialize_any(WindowsReader).map(Some)
}

struct WindowsReader;

impl<'de> Visitor<'de> for WindowsReader {
    type Value = Hours;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(r#"a list such as ["08:00-12:00", "13:00-17:00"]"#)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Hours, A::Error> {
        let values = Vec::<Value>::deserialize(SeqAccessDeserializer::new(list))?;
        let windows = parse_windows(&values)
            .map_err(|cause| A::Error::custom(format!("windows: {cause}")))?;
        Ok(Hours {
            week: std::array::from_fn(|_| windows.clone()),
            ..Hours::default()
        })
    }

    fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Hours, A::Error> {
        HoursReader::new(parse_windows, "").visit_map(table)
    }
}

impl<'de> Visitor<'de> for HoursReader {
    type Value = Hours;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "a table such as {}", self.example)
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut table: A) -> Result<Hours, A::Error> {
        while let Some(key) = table.next_key()? {
            self.key = key;
            table.next_value_seed(&mut self)?;
        }
        Ok(self.hours)
    }
}

impl<'de> DeserializeSeed<'de> for &mut HoursReader {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, value: D) -> Result<(), D::Error> {
        self.add(Value::deserialize(value)?)
            .map_err(D::Error::custom)
    }
}

fn parse_days(key: &str) -> Result<Vec<usize>, String> {
    let day = |name: &str| {
        let name = name.trim().to_lowercase();
        WEEKDAYS
            .iter()
            .position(|day| name.len() >= 3 && day.starts_with(&name))
    };
    let (first, last) = key.split_once('-').unwrap_or((key, key));
    let (Some(first), Some(last)) = (day(first), day(last)) else {
        return Err(format!(
            "`{key}` is not a day (mon), a range of days (mon-fri), a date or `closed`"
        ));
    };
    Ok((0..=(last + 7 - first) % 7)
        .map(|offset| (first + offset) % 7)
        .collect())
}

fn parse_ranges(values: &[Value]) -> Result<Vec<Range<u32>>, String> {
    let range = |value: &Value| {
        let unreadable =
            || format!("{value} is not a range of 24-hour times, such as \"09:00-17:00\"");
        let (start, end) = value
            .as_str()
            .and_then(|text| text.split_once(['-', '–']))
            .ok_or_else(unreadable)?;
        let unpadded = end.trim().len() == 4;
        let start = minutes(start).ok_or_else(unreadable)?;
        let end = minutes(end).ok_or_else(unreadable)?;
        // Both are common ways to write "until midnight".
        let end = if end == 0 || end == DAY_MINUTES - 1 {
            DAY_MINUTES
        } else {
            end
        };
        match () {
            () if start == DAY_MINUTES => Err(unreadable()),
            () if start < end => Ok(start..end),
            // "09:00-05:00" is far more often a slip for 17:00 than twenty hours.
            () if end > LATE_CLOSING && (start < 13 * 60 || start == end) => Err(format!(
                "{value} does not end after it starts. Use 24-hour times; a range may run past \
                 midnight only if it ends by 04:00 or starts from 13:00 on"
            )),
            () if unpadded && end + 12 * 60 > start => Err(format!(
                "{value} would run until the next morning. Write 17:00 for 5 pm, or 05:00 for 5 am"
            )),
            () => Ok(start..end + DAY_MINUTES),
        }
    };
    let mut ranges = values.iter().map(range).collect::<Result<Vec<_>, _>>()?;
    ranges.sort_by_key(|range| range.start);
    match ranges.windows(2).find(|pair| pair[1].start < pair[0].end) {
        Some(pair) => Err(format!(
            "{} overlaps {}",
            describe(&pair[0]),
            describe(&pair[1])
        )),
        None => Ok(ranges),
    }
}

fn parse_windows(values: &[Value]) -> Result<Vec<Range<u32>>, String> {
    let windows = parse_ranges(values)?;
    match windows.iter().find(|window| window.end > DAY_MINUTES) {
        Some(window) => Err(format!(
            "{} runs past midnight, which a window may not",
            describe(window)
        )),
        None => Ok(windows),
    }
}

fn parse_starts(values: &[Value]) -> Result<Vec<Range<u32>>, String> {
    let start = |value: &Value| {
        let start = value
            .as_str()
            .and_then(minutes)
            .filter(|start| *start < DAY_MINUTES);
        start
            .map(|start| start..start)
            .ok_or_else(|| format!("{value} is not a 24-hour time to start at, such as \"18:00\""))
    };
    let mut starts = values.iter().map(start).collect::<Result<Vec<_>, _>>()?;
    starts.sort_by_key(|range| range.start);
    match starts.windows(2).find(|pair| pair[0] == pair[1]) {
        Some(pair) => Err(format!("{} is given twice", describe(&pair[0]))),
        None => Ok(starts),
    }
}

fn minutes(text: &str) -> Option<u32> {
    let (hour, minute) = text
        .trim()
        .split_once(':')
        .filter(|(_, minute)| minute.len() == 2)?;
    let hour = u32::from(hour.parse::<u8>().ok()?);
    let minute = minute.parse::<u32>().ok()?;
    Some(hour * 60 + minute).filter(|&total| minute < 60 && total <= DAY_MINUTES)
}
