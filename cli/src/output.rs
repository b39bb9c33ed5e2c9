//! Results go to stdout, as text for people or as JSON.

use std::{fmt::Display, io::Write};

use comfy_table::{Table, presets};
use jiff::Timestamp;
use orbit_hooks_handlers::{Agent, bookings::Slot, speech::names};
use serde_json::Value;

/// Prints a line. Unlike `println!` it survives a closed pipe, so `| head` stops no change half-way.
pub(crate) fn line(text: impl Display) {
    let _ = writeln!(std::io::stdout(), "{text}");
}

/// How to run this program again. An app's own binary is the only one that knows its tools.
pub(crate) fn program() -> String {
    let path = std::env::args_os().next().map(std::path::PathBuf::from);
    let own = path.filter(|path| path.file_stem().is_some_and(|name| name != "orbit-hooks"));
    own.map_or_else(|| "orbit-hooks".into(), |path| path.display().to_string())
}

/// `text`, with the commands that it suggests spelt for this [`program`].
pub(crate) fn for_this_program(text: &str) -> String {
    let spelt = |before: &str| format!("{before}{} ", program());
    text.replace("`orbit-hooks ", &spelt("`"))
        .replace(": orbit-hooks ", &spelt(": "))
}

pub(crate) fn json(value: &Value) {
    line(format_args!("{value:#}"));
}

/// A value as one line of text, with nothing that could steer a terminal.
pub(crate) fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => names::one_line(text, usize::MAX),
        Value::Array(items) => items.iter().map(cell).collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}

pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

#[derive(clap::Args)]
pub(crate) struct Format {
    /// Print JSON
    #[arg(long)]
    pub(crate) json: bool,
}

impl Format {
    /// The table shows those of `columns` that any row has. JSON shows every field.
    pub(crate) fn list(&self, rows: Vec<Value>, columns: &[&str], if_empty: &str) {
        if self.json {
            return json(&rows.into());
        }
        if rows.is_empty() {
            return eprintln!("{if_empty}");
        }
        let used = |column: &&&str| rows.iter().any(|row| !cell(&row[**column]).is_empty());
        let columns: Vec<_> = columns.iter().filter(used).collect();
        let mut table = Table::new();
        table
            .load_preset(presets::NOTHING)
            .set_header(columns.iter().map(|column| column.to_uppercase()));
        table.add_rows(
            rows.iter()
                .map(|row| columns.iter().map(|column| cell(&row[**column]))),
        );
        table
            .column_iter_mut()
            .for_each(|column| _ = column.set_padding((0, 2)));
        line(table.trim_fmt());
    }

    pub(crate) fn record(&self, record: &Value) {
        if self.json {
            return json(record);
        }
        for (name, value) in record.as_object().into_iter().flatten() {
            line(format_args!("{name}: {}", cell(value)));
        }
    }
}

/// In the business's zone.
pub(crate) fn local(agent: &Agent, instant: Timestamp) -> String {
    agent
        .time_zone
        .to_datetime(instant)
        .strftime("%a %F %R")
        .to_string()
}

/// As [`local`], with both ends of a window.
pub(crate) fn booked(agent: &Agent, place: &Slot) -> String {
    format!(
        "{} {}",
        agent.time_zone.to_datetime(place.start).strftime("%a %F"),
        place.time_text(agent)
    )
}
