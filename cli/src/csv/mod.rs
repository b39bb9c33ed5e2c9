//! CSV as people and spreadsheets save it.

pub(crate) mod cells;
pub(crate) mod columns;
mod dry_run;
mod import;
mod sheet;

use anyhow::Result;
use serde_json::Value;

pub(crate) use self::{
    import::{File, Outcome},
    sheet::Row,
};
use crate::output::cell;

/// Text that a spreadsheet would run as a formula, or turn into a number, gets a leading apostrophe.
pub(crate) fn write(rows: &[Value], columns: &[&str]) -> Result<String> {
    let as_text =
        |text: String| if text.starts_with(cells::FORMULA_STARTS) { format!("'{text}") } else { text };
    let mut writer = ::csv::Writer::from_writer(Vec::new());
    writer.write_record(columns)?;
    for row in rows {
        writer.write_record(columns.iter().map(|column| as_text(cell(&row[*column]))))?;
    }
    let text = String::from_utf8(writer.into_inner()?)?;
    // Without the mark, Excel reads UTF-8 as Windows-1252.
    Ok(if text.is_ascii() { text } else { format!("\u{feff}{text}") })
}
