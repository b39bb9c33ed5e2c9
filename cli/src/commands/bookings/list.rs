use std::collections::BTreeSet;

use anyhow::{Context, Result, ensure};
use jiff::{Timestamp, ToSpan};
use orbit_hooks_handlers::{
    Agent, Businesses,
    bookings::{self, Booking, Clash, Clashes, Entry, Fact, Facts, Slot},
    speech::when,
};
use serde_json::{Value, json};

use crate::{
    csv::{
        self,
        columns::{CLASH, clash_heading},
    },
    options::{self, Records},
    output::{self, Format},
};

const COLUMNS: [&str; 10] = [
    "agent",
    "date",
    "time",
    "minutes",
    "name",
    "phone",
    "staff",
    "service",
    "confirmation",
    "status",
];
pub(super) const LISTED: &[Fact] = &[
    Fact::Agent,
    Fact::Date,
    Fact::Time,
    Fact::Until,
    Fact::ArrivalWindow,
    Fact::Minutes,
    Fact::Name,
    Fact::Phone,
    Fact::BookedFrom,
    Fact::Staff,
    Fact::Service,
    Fact::Confirmation,
    Fact::Start,
    Fact::End,
    Fact::PartySize,
    Fact::Fields,
];
/// The furthest ahead that config lets a caller book.
const HORIZON_DAYS: i64 = 1095;

#[derive(clap::Args)]
pub(crate) struct List {
    /// One day only
    #[arg(long, conflicts_with_all = ["from", "to"])]
    date: Option<String>,
    /// The first day
    #[arg(long, default_value = "today")]
    from: String,
    /// The last day [default: three years on]
    #[arg(long)]
    to: Option<String>,
    /// List the bookings that were cancelled, whatever day they were for
    #[arg(long, conflicts_with_all = ["date", "from", "to"])]
    cancelled: bool,
    /// With --cancelled: a date such as yesterday, a local date and time, or an RFC 3339 time [default: yesterday]
    #[arg(long, value_name = "TIME", requires = "cancelled")]
    since: Option<String>,
    /// This business's only
    #[arg(long)]
    agent: Option<String>,
    /// Print CSV
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    records: Records,
}

impl List {
    pub(super) async fn run(self) -> Result<()> {
        let businesses = self.records.businesses().await?;
        let mut rows = Vec::new();
        let mut fields = BTreeSet::new();
        for agent in options::agents(businesses.config(), self.agent.as_deref())? {
            fields.extend(agent.booking().fields.keys().cloned());
            if self.cancelled {
                let since = since(
                    &businesses,
                    agent,
                    self.since.as_deref().unwrap_or("yesterday"),
                )?;
                let cancelled = bookings::cancelled_since(&businesses, agent, since).await?;
                rows.extend(cancelled.into_iter().map(|booking| {
                    row(
                        agent,
                        &Entry::Booking(Box::new(booking)),
                        &Clashes::default(),
                    )
                }));
                continue;
            }
            let first = super::date(&businesses, agent, self.date.as_ref().unwrap_or(&self.from))?;
            let last = match self.date.as_ref().or(self.to.as_ref()) {
                Some(typed) => super::date(&businesses, agent, typed)?,
                None => first
                    .max(super::date(&businesses, agent, "today")?)
                    .checked_add(HORIZON_DAYS.days())?,
            };
            ensure!(first <= last, "--to is before --from");
            let midnight = |date: jiff::civil::Date| agent.time_zone.to_timestamp(date.into());
            let entries = bookings::entries(
                &businesses,
                agent,
                &(midnight(first)?..midnight(last.tomorrow()?)?),
            )
            .await?;
            let bookings: Vec<_> = entries.iter().filter_map(booking_of).collect();
            let clashes = bookings::clashes(&businesses, agent, bookings).await?;
            rows.extend(entries.iter().map(|entry| row(agent, entry, &clashes)));
        }
        if self.format.json {
            output::json(&rows.into());
            return Ok(());
        }
        // In a table or a spreadsheet each field is a column, even one that config has dropped since.
        fields.extend(
            rows.iter()
                .filter_map(|row| row["fields"].as_object())
                .flat_map(|it| it.keys().cloned()),
        );
        let counts_guests = rows.iter().any(|row| row["party_size"].as_u64() > Some(1))
            || businesses
                .config()
                .agents
                .values()
                .any(|agent| agent.booking().max_party_size().is_some());
        let mut more = Vec::from_iter(counts_guests.then_some("party_size"));
        // A table shows a window under `time`. A spreadsheet keeps that for its start, so that it can be imported.
        let has_windows = rows.iter().any(|row| row["arrival_window"].is_string());
        more.extend(
            (has_windows && self.csv && !fields.contains("arrival_window"))
                .then_some("arrival_window"),
        );

        more.extend(fields.iter().map(String::as_str));
        if self.cancelled {
            more.extend(["cancelled_at", "cancelled_by"]);
        }
        let is_marked = |name: &&str| {
            rows.iter()
                .any(|row| row[*name] == true || row[*name].is_string())
        };
        more.extend(
            ["confirmed", "attendance"]
                .into_iter()
                .filter(is_marked)
                .filter(|it| !fields.contains(*it)),
        );
        let clash_heading = clash_heading(fields.contains(CLASH.name));
        if rows.iter().any(|row| row["clash"] == true) {
            more.push(clash_heading);
        }
        for row in &mut rows {
            if !self.csv && row["arrival_window"].is_string() {
                row["time"] = row["arrival_window"].clone();
            }
            // So that time off for a room does not read as the whole business's.
            if row["resource"].is_string() {
                row["staff"] = row["resource"].take();
            }
            row[clash_heading] = row[if self.csv { "clash" } else { "clash_reason" }].take();
            let values = row["fields"].take();
            // Even where it has no value, since the row may have something else under that name.
            for name in &fields {
                row[name] = values[name].clone();
            }
        }
        if self.csv {
            let columns = [&COLUMNS[..6], &["booked_from"], &COLUMNS[6..], &more].concat();
            output::line(csv::write(&rows, &columns));
        } else {
            let columns = [
                &COLUMNS[usize::from(businesses.config().agents.len() == 1)..],
                &more,
            ]
            .concat();
            self.format.list(rows, &columns, "No bookings.");
        }
        Ok(())
    }
}

/// Cancellations are dated by the real clock, even where the business's is pinned.
fn since(businesses: &Businesses, agent: &Agent, typed: &str) -> Result<Timestamp> {
    let today = agent
        .time_zone
        .to_datetime(businesses.clock().real().min(businesses.clock().business()))
        .date();
    let local = match typed.trim().to_lowercase().as_str() {
        "yesterday" => Some(today.yesterday()?.into()),
        // A weekday means the last one.
        _ => typed.parse().ok().or_else(|| {
            let day = when::date_in(agent.language, typed, today)?;
            Some(
                if day > today {
                    when::date_in(agent.language, typed, today - 6.days())?
                } else {
                    day
                }
                .into(),
            )
        }),
    };
    let instant = typed
        .parse()
        .ok()
        .or_else(|| agent.time_zone.to_timestamp(local?).ok());
    instant.with_context(|| {
        format!("`{typed}` is not a time such as yesterday, {today} or {today}T17:00")
    })
}

fn booking_of(entry: &Entry) -> Option<&Booking> {
    match entry {
        Entry::Booking(booking) => Some(booking),
        Entry::TimeOff(_) => None,
    }
}

fn row(agent: &Agent, entry: &Entry, clashes: &Clashes) -> Value {
    let (facts, status) = match entry {
        Entry::Booking(booking) => (Facts::of_booking(agent, booking), "booked"),
        Entry::TimeOff(place) => (Facts::of_time_off(agent, place), "blocked"),
    };
    let booking = booking_of(entry);
    let clash = booking.and_then(|booking| clashes.of(booking));
    let mut row = facts.json(LISTED);
    row["status"] = status.into();
    if let Entry::TimeOff(Slot {
        resource: Some(key),
        ..
    }) = entry
    {
        row["resource"] = agent.resource_name(key).into();
    }
    row["confirmed"] = booking.is_some_and(|it| it.confirmed).into();
    if let Some(attendance) = booking.and_then(|it| it.attendance) {
        row["attendance"] = json!(attendance);
    }
    row["clash"] = clash.is_some().into();
    if let Some(reason) = clash.map(Clash::reason) {
        row["clash_reason"] = reason.into();
    }
    if let Some(booking) = booking.filter(|booking| booking.cancelled) {
        row["status"] = "cancelled".into();
        row["cancelled_at"] = format!("{:.0}", booking.changed_at).into();
        row["cancelled_by"] = json!(booking.changed_by);
    }
    row
}
