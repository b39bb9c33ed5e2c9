//! What the two imports share: opening the file, progress, and the report of each row.

use anyhow::{Context, Result, anyhow, ensure};
use indicatif::ProgressBar;

use super::sheet::{self, Column, Row};
use crate::{
    output::{self, count},
    request::read_bytes,
};

/// For a log, where no bar is drawn.
const ROWS_PER_PROGRESS_LINE: u64 = 1000;

pub(crate) fn open(path: &str, required: &[&[Column]], optional: &[Column]) -> Result<Vec<Row>> {
    let sheet =
        sheet::read(&read_bytes(path)?, required, optional).map_err(|cause| anyhow!("{path}: {cause}"))?;
    if !sheet.ignored_headings.is_empty() {
        eprintln!("Not imported: the columns {}.", output::cell(&sheet.ignored_headings.into()));
    }
    Ok(sheet.rows)
}

pub(crate) enum Outcome {
    Imported,
    Unchanged,
    /// Left out on purpose, which is no failure.
    Skipped(&'static str),
    Refused(String),
}

pub(crate) struct Tally {
    bar: ProgressBar,
    imported: usize,
    unchanged: usize,
    skipped: usize,
    refused: usize,
}

impl Tally {
    pub(crate) fn new(rows: &[Row]) -> Self {
        Self { bar: ProgressBar::new(rows.len() as u64), imported: 0, unchanged: 0, skipped: 0, refused: 0 }
    }

    /// An error is the store's, and would meet every later row too.
    pub(crate) fn note(&mut self, row: &Row, outcome: Result<Outcome>) -> Result<()> {
        let say =
            |text: &str| self.bar.suspend(|| eprintln!("line {}: {}", row.line, output::cell(&text.into())));
        match outcome
            .with_context(|| format!("stopped at line {}. It is safe to import the file again", row.line))?
        {
            Outcome::Imported => self.imported += 1,
            Outcome::Unchanged => self.unchanged += 1,
            Outcome::Skipped(why) => {
                say(&format!("skipped: {why}"));
                self.skipped += 1;
            }
            Outcome::Refused(why) => {
                say(&why);
                self.refused += 1;
            }
        }
        self.bar.inc(1);
        if self.bar.is_hidden() && self.bar.position().is_multiple_of(ROWS_PER_PROGRESS_LINE) {
            eprintln!("{} of {} rows", self.bar.position(), self.bar.length().unwrap_or_default());
        }
        Ok(())
    }

    pub(crate) fn finish(self) -> Result<()> {
        let Self { bar, imported, unchanged, skipped, refused } = self;
        bar.finish_and_clear();
        output::line(format_args!(
            "{imported} imported, {unchanged} already there, {skipped} skipped, {refused} refused"
        ));
        ensure!(refused == 0, "{} not imported. Correct the file and import it again", count(refused, "row"));
        Ok(())
    }
}
