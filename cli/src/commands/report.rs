use anyhow::{Context, Result};
use futures_util::{StreamExt, TryStreamExt, stream};
use jiff::civil::Date;
use orbit_hooks_handlers::{
    Agent,
    report::{self, MonthReport, month_named},
};
use serde_json::{Map, Value, json};

use crate::{
    csv,
    options::{self, Records},
    output::{self, Format},
};

const BUSINESSES_AT_ONCE: usize = 16;
const REFUSALS_SHOWN: usize = 5;

#[derive(clap::Args)]
pub(crate) struct Report {
    /// Such as 2027-03 [default: this month]
    #[arg(long, value_parser = month)]
    month: Option<Date>,
    /// This business's only
    #[arg(long)]
    agent: Option<String>,
    /// Print CSV, with a row for each business
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    records: Records,
}

fn month(text: &str) -> Result<Date> {
    month_named(text).context("write it as YYYY-MM, such as 2027-03")
}

impl Report {
    pub(crate) async fn run(self) -> Result<()> {
        let businesses = &self.records.businesses().await?;
        let agents = options::agents(businesses.config(), self.agent.as_deref())?;
        let mut reads = Vec::new();
        for agent in &agents {
            let today = agent
                .time_zone
                .to_datetime(businesses.clock().business())
                .date();
            reads.push(report::report(
                businesses,
                agent,
                self.month.unwrap_or(today),
            ));
        }
        let reports: Vec<_> = stream::iter(reads)
            .buffered(BUSINESSES_AT_ONCE)
            .try_collect()
            .await?;
        let reports = agents.into_iter().zip(&reports);
        if self.format.json {
            output::json(
                &reports
                    .map(|(agent, report)| as_json(agent, report))
                    .collect(),
            );
        } else if self.csv {
            let rows: Vec<_> = reports
                .map(|(agent, report)| as_row(agent, report))
                .collect();
            let first = rows.first().and_then(Value::as_object);
            let columns: Vec<_> = first
                .into_iter()
                .flat_map(Map::keys)
                .map(String::as_str)
                .collect();
            output::line(csv::write(&rows, &columns));
        } else {
            reports.for_each(|(agent, report)| print(agent, report));
        }
        Ok(())
    }
}

fn named(agent: &Agent) -> Map<String, Value> {
    Map::from_iter([
        ("agent".into(), json!(agent.id)),
        ("name".into(), json!(agent.name)),
    ])
}

fn as_json(agent: &Agent, report: &report::Report) -> Value {
    let whole = |month: &MonthReport| {
        let mut object = month.row();
        object.insert("refusals".into(), json!(month.refusals));
        object.insert("by_day".into(), json!(month.days));
        object.insert("by_hour".into(), json!(month.hours));
        object.insert("notes".into(), json!(month.notes));
        object
    };
    let mut object = named(agent);
    object.extend(whole(&report.month));
    object.insert("month_before".into(), whole(&report.before).into());
    object.into()
}

/// A spreadsheet takes an empty cell for zero, so a figure that has no number is written in words.
fn as_row(agent: &Agent, report: &report::Report) -> Value {
    let mut row = named(agent);
    for (prefix, month) in [("", &report.month), ("before_", &report.before)] {
        let mut cells = month.row();
        for figure in month.figures.iter().filter(|it| it.value.is_null()) {
            cells.insert(figure.key.into(), json!(figure.text));
        }
        let refusals = month.refusals.as_ref().map(|all| {
            let each = all
                .iter()
                .take(REFUSALS_SHOWN)
                .map(|it| format!("{} {}", it.reason, it.calls));
            each.collect::<Vec<_>>()
        });
        cells.insert(
            "refusals".into(),
            refusals.map_or(json!("unknown"), Value::from),
        );
        row.extend(
            cells
                .into_iter()
                .map(|(key, cell)| (format!("{prefix}{key}"), cell)),
        );
    }
    row.into()
}

fn print(agent: &Agent, report::Report { month, before }: &report::Report) {
    let line = |label: &str, now: &str, before: &str| {
        output::line(format_args!("{label:<34} {now:>14} {before:>14}"))
    };
    let title = |month: &MonthReport| month.first.strftime("%B %Y").to_string();
    line(
        &output::cell(&json!(agent.name)),
        &title(month),
        &title(before),
    );
    for (now, before) in month.figures.iter().zip(&before.figures) {
        let indent = if now.is_detail { "  " } else { "" };
        line(&format!("{indent}{}", now.label), &now.text, &before.text);
    }
    for refusal in month.refusals.iter().flatten().take(REFUSALS_SHOWN) {
        let calls_before = before.refusals.as_ref().map_or("unknown".into(), |all| {
            let same = all.iter().find(|it| it.reason == refusal.reason);
            same.map_or(0, |it| it.calls).to_string()
        });
        line(
            &format!("Calls refused: {}", refusal.reason),
            &refusal.calls.to_string(),
            &calls_before,
        );
    }
    month
        .notes
        .iter()
        .chain(&before.notes)
        .for_each(output::line);
    output::line(
        "A booking and its value count in the month in which it was made, even if it was cancelled later.\n",
    );
}
