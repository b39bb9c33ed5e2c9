//! Puts a month's report together, and says which of it is not known.

use futures_util::future::try_join;
use jiff::{ToSpan, civil::Date};
use orbit_hooks_records::Error;
use serde::Serialize;
use serde_json::{Map, Value, json};

use super::{
    coverage::Coverage,
    figures::{Figure, Known, figures},
    records::COVERAGE,
};
use crate::{
    businesses::Businesses,
    calls_log::refusal_in_words,
    config::Agent,
    counts::{Amounts, By, Counted, KEPT_MONTHS, Month, read_months},
};

/// A month, and the month before it.
#[derive(Serialize)]
pub struct Report {
    /// The one that was asked for.
    pub month: MonthReport,
    /// The one before.
    pub before: MonthReport,
}

/// One business's month.
#[derive(Serialize)]
pub struct MonthReport {
    /// Its first day.
    pub first: Date,
    /// The first of its days that was counted.
    pub counted_from: Option<Date>,
    /// The last of them.
    pub counted_to: Option<Date>,
    /// Its lines.
    pub figures: Vec<Figure>,
    /// The commonest first. `None` where calls were not counted.
    pub refusals: Option<Vec<Refusal>>,
    /// For each of its days.
    pub days: Vec<Bar>,
    /// For each hour of the day, from midnight.
    pub hours: Vec<Bar>,
    /// Sentences about what is missing from it.
    pub notes: Vec<String>,
}

/// How many calls met one refusal.
#[derive(Serialize)]
pub struct Refusal {
    /// As in a tool's result.
    pub reason: String,
    /// For people.
    pub words: String,
    /// Each call counts once.
    pub calls: i64,
}

/// One day or one hour. What was not counted is `None`.
#[derive(Serialize)]
pub struct Bar {
    /// The day of the month, or the hour.
    pub at: i8,
    /// The calls that began then.
    pub calls: Option<i64>,
    /// The bookings that the agent made then.
    pub booked: Option<i64>,
}

/// The first day of a month that is written as `2027-03`.
pub fn month_named(text: &str) -> Option<Date> {
    let (year, month) = text.trim().split_once('-')?;
    let first = Date::new(year.parse().ok()?, month.parse().ok()?, 1).ok()?;
    (1970..3000).contains(&first.year()).then_some(first)
}

/// The report for the month that `date` is in.
pub async fn report(businesses: &Businesses, agent: &Agent, date: Date) -> Result<Report, Error> {
    let first = date.first_of_month();
    let firsts = [first, first.saturating_sub(1.month())];
    let (coverage, months) = try_join(
        businesses
            .records
            .read::<Coverage>(COVERAGE.key_in(&agent.id)),
        read_months(businesses, agent, &firsts),
    )
    .await?;
    let mut coverage = coverage.value.unwrap_or_default();
    let today = agent
        .time_zone
        .to_datetime(businesses.clock().business())
        .date();
    // A command can count something before the worker has ever run, and a pinned clock can be anywhere.
    let in_use: Vec<_> = months.iter().flat_map(Month::days_in_use).collect();
    coverage.since = in_use.iter().copied().chain(coverage.since).min();
    let last = in_use.into_iter().fold(today, Date::max);
    let [month, before] =
        [0, 1].map(|at| of_month(agent, firsts[at], &months[at], &coverage, last));
    Ok(Report { month, before })
}

/// Nothing has been counted after `last`.
fn of_month(
    agent: &Agent,
    first: Date,
    month: &Month,
    coverage: &Coverage,
    last: Date,
) -> MonthReport {
    let is_kept = last <= first.last_of_month().saturating_add(KEPT_MONTHS.months());
    let is_counted =
        |date: &Date| is_kept && coverage.since.is_some_and(|it| (it..=last).contains(date));
    let nothing = Amounts::default();
    let on = |date: &Date| month.days.get(date).unwrap_or(&nothing);
    let has_calls = |date: &Date| {
        is_counted(date) && (coverage.has_calls_on(*date) || on(date).of(Counted::Call) > 0)
    };
    let bar = |at, amounts: &Amounts, has_calls: bool, is_counted: bool| Bar {
        at,
        calls: has_calls.then(|| amounts.of(Counted::Call)),
        booked: is_counted.then(|| amounts.of(Counted::Booked(By::Agent))),
    };

    let dates: Vec<_> = first
        .series(1.day())
        .take(first.days_in_month() as usize)
        .collect();
    let counted: Vec<_> = dates.iter().copied().filter(is_counted).collect();
    let days_with_calls = counted.iter().filter(|it| has_calls(it)).count();
    let known = Known {
        anything: !counted.is_empty(),
        calls: days_with_calls > 0,
        opening_hours: !agent.hours.never_open(),
    };
    let total = month.total();
    let in_hour = |hour| {
        bar(
            hour,
            month.hours.get(&hour).unwrap_or(&nothing),
            known.calls,
            known.anything,
        )
    };
    MonthReport {
        first,
        counted_from: counted.first().copied(),
        counted_to: counted.last().copied(),
        figures: figures(&total, known),
        refusals: known.calls.then(|| refusals(&total)),
        days: dates
            .iter()
            .map(|it| bar(it.day(), on(it), has_calls(it), is_counted(it)))
            .collect(),
        hours: (0..24).map(in_hour).collect(),
        notes: notes(first, &counted, days_with_calls, coverage),
    }
}

fn refusals(total: &Amounts) -> Vec<Refusal> {
    let mut reasons = total.each(Counted::Refusal(""));
    reasons.sort_by_key(|(_, calls)| -calls);
    let refusal = |(reason, calls): (&str, i64)| Refusal {
        reason: reason.into(),
        words: refusal_in_words(reason),
        calls,
    };
    reasons.into_iter().map(refusal).collect()
}

fn notes(
    first: Date,
    counted: &[Date],
    days_with_calls: usize,
    coverage: &Coverage,
) -> Vec<String> {
    let name = first.strftime("%B %Y");
    let (Some(from), Some(to)) = (counted.first(), counted.last()) else {
        return vec![format!("There are no counts for {name}.")];
    };
    let day = |date: &Date| date.strftime("%-d %B %Y").to_string();
    let mut notes = Vec::new();
    if *from > first {
        notes.push(format!("The counts for {name} start from {}.", day(from)));
    }
    if *to < first.last_of_month() {
        notes.push(format!("{name} is counted up to {}.", day(to)));
    }
    match counted.len() - days_with_calls {
        0 => {}
        _ if days_with_calls == 0 => notes.push(format!(
            "Calls were not counted in {name}, because the calls log was off."
        )),
        days => notes.push(format!(
            "Calls were not counted on {days} of the days in {name}, because the calls log was off."
        )),
    }
    for date in counted.iter().filter(|it| coverage.changed_on(**it)) {
        notes.push(format!(
            "Calls were counted for only a part of {}.",
            day(date)
        ));
    }
    notes
}

impl MonthReport {
    /// Its month, the days that were counted, and each figure under its key.
    pub fn row(&self) -> Map<String, Value> {
        let mut row = Map::new();
        row.insert(
            "month".into(),
            self.first.strftime("%Y-%m").to_string().into(),
        );
        row.insert("counted_from".into(), json!(self.counted_from));
        row.insert("counted_to".into(), json!(self.counted_to));
        let days_with_calls = self.days.iter().filter(|it| it.calls.is_some()).count();
        row.insert("days_with_calls_counted".into(), days_with_calls.into());
        row.extend(
            self.figures
                .iter()
                .map(|it| (it.key.into(), it.value.clone())),
        );
        row
    }
}
