//! CSV as people and spreadsheets save it.

pub(crate) mod cells;
pub(crate) mod columns;
mod dry_run;
mod formulas;
mod import;
mod sheet;

use serde_json::Value;

pub(crate) use self::{
    import::{File, Outcome},
    sheet::Row,
};
use crate::output::cell;

/// A header and a line for each row. No spreadsheet runs a cell as a formula, whatever it splits lines at.
pub(crate) fn write(rows: &[Value], columns: &[&str]) -> String {
    let line = |texts: Vec<String>| {
        texts
            .iter()
            .map(|text| formulas::cell(text))
            .collect::<Vec<_>>()
            .join(",")
    };
    let mut lines = vec![line(columns.iter().map(ToString::to_string).collect())];
    lines.extend(
        rows.iter()
            .map(|row| line(columns.iter().map(|column| cell(&row[*column])).collect())),
    );
    let text = lines.join("\n");
    // Without the mark, Excel reads UTF-8 as Windows-1252.
    if text.is_ascii() {
        text
    } else {
        format!("\u{feff}{text}")
    }
}
