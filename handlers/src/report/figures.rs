//! The lines of a report. The page, the table, JSON and CSV all show these.

use serde::Serialize;
use serde_json::{Value, json};

use crate::counts::{Amounts, By, Counted};

/// One line of a month's report.
#[derive(Serialize)]
pub struct Figure {
    /// Its name in JSON and CSV.
    pub key: &'static str,
    /// Its name for people.
    pub label: &'static str,
    /// It belongs to the line above.
    pub is_detail: bool,
    /// A number. Null where it was not counted, or is a sum of several currencies.
    pub value: Value,
    /// As people read it.
    pub text: String,
}

/// Which of a month's counts were being kept.
#[derive(Clone, Copy)]
pub(super) struct Known {
    pub(super) anything: bool,
    pub(super) calls: bool,
    pub(super) opening_hours: bool,
}

type Reading = (Value, String);

fn number(amount: i64) -> Reading {
    (amount.into(), amount.to_string())
}

fn in_currency(hundredths: i64, currency: &str) -> String {
    let amount = match hundredths % 100 {
        0 => (hundredths / 100).to_string(),
        rest => format!("{}.{rest:02}", hundredths / 100),
    };
    if currency.ends_with(char::is_alphabetic) {
        format!("{amount} {currency}")
    } else {
        format!("{currency}{amount}")
    }
}

/// A price with no currency is taken to be in the one that the others have.
fn money(amounts: &[(&str, i64)]) -> Reading {
    let total: i64 = amounts.iter().map(|(_, amount)| amount).sum();
    let named: Vec<_> = amounts
        .iter()
        .filter(|(currency, _)| !currency.is_empty())
        .collect();
    if named.len() > 1 {
        let parts: Vec<_> = amounts
            .iter()
            .map(|(currency, it)| in_currency(*it, currency))
            .collect();
        return (Value::Null, parts.join(" + "));
    }
    let value = match total % 100 {
        0 => json!(total / 100),
        _ => json!(total as f64 / 100.0),
    };
    (
        value,
        in_currency(total, named.first().map_or("", |it| it.0)),
    )
}

pub(super) fn figures(total: &Amounts, known: Known) -> Vec<Figure> {
    let count = |counted| known.anything.then(|| number(total.of(counted)));
    let value = |by| {
        known
            .anything
            .then(|| money(&total.each(Counted::Value(by, ""))))
    };
    let by_anyone = |counted: fn(By) -> Counted<'static>| {
        let sum = By::ALL.map(|by| total.of(counted(by))).iter().sum();
        known.anything.then(|| number(sum))
    };
    let calls = known.calls.then(|| number(total.of(Counted::Call)));
    let knows_closed = known.calls && known.opening_hours;
    let when_closed = knows_closed.then(|| number(total.of(Counted::CallWhenClosed)));
    const VALUE: &str = "Their value";
    const UNPRICED: &str = "Those with no price";
    const BY_AGENT: &str = "By the agent";
    vec![
        line("calls", "Calls", calls),
        detail("calls_when_closed", "While closed", when_closed),
        line(
            "booked",
            "Bookings made by the agent",
            count(Counted::Booked(By::Agent)),
        ),
        detail("value", VALUE, value(By::Agent)),
        detail("unpriced", UNPRICED, count(Counted::Unpriced(By::Agent))),
        line(
            "booked_at_desk",
            "Bookings made at the desk",
            count(Counted::Booked(By::Desk)),
        ),
        detail("value_at_desk", VALUE, value(By::Desk)),
        detail(
            "unpriced_at_desk",
            UNPRICED,
            count(Counted::Unpriced(By::Desk)),
        ),
        line(
            "imported",
            "Bookings imported",
            count(Counted::Booked(By::Import)),
        ),
        detail("value_imported", VALUE, value(By::Import)),
        detail(
            "unpriced_imported",
            UNPRICED,
            count(Counted::Unpriced(By::Import)),
        ),
        line("moved", "Bookings moved", by_anyone(Counted::Moved)),
        detail("moved_by_agent", BY_AGENT, count(Counted::Moved(By::Agent))),
        line(
            "cancelled",
            "Bookings cancelled",
            by_anyone(Counted::Cancelled),
        ),
        detail(
            "cancelled_by_agent",
            BY_AGENT,
            count(Counted::Cancelled(By::Agent)),
        ),
        line("messages", "Messages", count(Counted::Message)),
        line("texts", "Texts sent", count(Counted::Text)),
        line("arrived", "Marked as arrived", count(Counted::Arrived)),
        line("no_shows", "Marked as no-shows", count(Counted::NoShow)),
    ]
}

fn line(key: &'static str, label: &'static str, reading: Option<Reading>) -> Figure {
    let (value, text) = reading.unwrap_or((Value::Null, "unknown".into()));
    Figure {
        key,
        label,
        is_detail: false,
        value,
        text,
    }
}

fn detail(key: &'static str, label: &'static str, reading: Option<Reading>) -> Figure {
    Figure {
        is_detail: true,
        ..line(key, label, reading)
    }
}
