//! Particular dates: those on which a business is closed, or has other hours.

use jiff::{ToSpan, civil::Date};
use serde::Deserialize;
use toml::Value;

/// One date, a range of dates, or either of them in every year.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "Value")]
pub(crate) struct Dates {
    first: Date,
    last: Date,
    /// Then the years mean nothing, and the range may run over New Year.
    yearly: bool,
}

impl Dates {
    pub(crate) fn contain(&self, date: Date) -> bool {
        let [first, last, day] =
            [self.first, self.last, date].map(|date| (date.month(), date.day()));
        match self.yearly {
            false => (self.first..=self.last).contains(&date),
            true if first <= last => (first..=last).contains(&day),
            true => day >= first || day <= last,
        }
    }

    pub(crate) fn first_week(&self) -> impl Iterator<Item = Date> {
        let week = self.first.series(1.day()).take(7);
        week.filter(|date| self.contain(*date))
    }

    /// Where two entries cover one date, the one that is lower in this order decides.
    pub(crate) fn breadth(&self) -> (i32, bool) {
        let days = (self.last - self.first).get_days();
        (if days < 0 { days + 366 } else { days }, self.yearly)
    }
}

impl TryFrom<Value> for Dates {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let text = match &value {
            Value::Datetime(date) => date.to_string(),
            other => other.as_str().unwrap_or_default().to_owned(),
        };
        let (first, last) = text.split_once("..").unwrap_or((&text, &text));
        let date = |year: &str, text: &str| {
            Some(format!("{year}{}", text.trim()))
                .filter(|it| it.len() == 10)?
                .parse()
                .ok()
        };
        // 2000 was a leap year, so 02-29 passes.
        match (
            date("", first).zip(date("", last)),
            date("2000-", first).zip(date("2000-", last)),
        ) {
            (Some((first, last)), _) if first <= last => Ok(Self {
                first,
                last,
                yearly: false,
            }),
            (_, Some((first, last))) => Ok(Self {
                first,
                last,
                yearly: true,
            }),
            _ => Err(format!(
                "{value} is not a date (\"2027-01-31\"), a range (\"2027-08-02..2027-08-13\") \
                 or a month and day for every year (\"12-25\")"
            )),
        }
    }
}
