//! What the two imports share: opening the file, progress, and the report of each row.

use std::sync::Arc;

use anyhow::{Context, Result, anyhow, ensure};
use indicatif::ProgressBar;
use orbit_hooks_handlers::Businesses;

use super::{
    columns::Column,
    dry_run::DryRun,
    sheet::{self, Layout, Row},
};
use crate::{
    options::Records,
    output::{self, count},
    request::read_bytes,
};

/// For a log, where no bar is drawn.
const ROWS_PER_PROGRESS_LINE: u64 = 1000;

#[derive(clap::Args)]
pub(crate) struct File {
    /// The CSV file. - reads stdin
    file: String,
    /// Say which column holds a field, as in --column name="Booked for". Repeat it for each
    #[arg(long, value_name = "FIELD=HEADING", value_parser = crate::options::name_and_value)]
    column: Vec<(String, String)>,
    /// Show what would happen, and change nothing
    #[arg(long)]
    dry_run: bool,
}

impl File {
    pub(crate) fn rows(
        &self,
        required: &[&[Column]],
        optional: &[Column],
        fields: &[&str],
    ) -> Result<Vec<Row>> {
        let layout = Layout {
            required,
            optional,
            fields,
            chosen: &self.column,
        };
        let sheet = sheet::read(&read_bytes(&self.file)?, &layout)
            .map_err(|cause| anyhow!("{}: {cause}", self.file))?;
        if !sheet.ignored_headings.is_empty() {
            eprintln!(
                "Not imported: the columns {}.",
                output::cell(&sheet.ignored_headings.into())
            );
        }
        Ok(sheet.rows)
    }

    /// The data to import into.
    pub(crate) async fn businesses(&self, records: &Records) -> Result<Businesses> {
        if !self.dry_run {
            return records.businesses_to_change().await;
        }
        let real = records.businesses().await?;
        Ok(Businesses::new(
            Arc::new(DryRun::over(real.records().store().clone())),
            real.shared_config(),
            real.clock(),
        ))
    }

    pub(crate) fn tally(&self, rows: usize) -> Tally {
        let bar = ProgressBar::new(rows as u64);
        Tally {
            bar,
            dry_run: self.dry_run,
            imported: 0,
            unchanged: 0,
            skipped: 0,
            refused: 0,
        }
    }
}

pub(crate) enum Outcome {
    /// With what was stored, for a dry run to show.
    Imported(String),
    Unchanged,
    /// Left out on purpose, which is no failure.
    Skipped(&'static str),
    Refused(String),
}

pub(crate) struct Tally {
    bar: ProgressBar,
    dry_run: bool,
    imported: usize,
    unchanged: usize,
    skipped: usize,
    refused: usize,
}

impl Tally {
    /// An error is the store's, and would meet every later row too.
    pub(crate) fn note(&mut self, row: &Row, outcome: Result<Outcome>) -> Result<()> {
        let say = |text: &str| {
            self.bar
                .suspend(|| eprintln!("line {}: {}", row.line, output::cell(&text.into())))
        };
        match outcome.with_context(|| {
            format!(
                "stopped at line {}. It is safe to import the file again",
                row.line
            )
        })? {
            Outcome::Imported(what) => {
                if self.dry_run {
                    say(&format!("would import {what}"));
                }
                self.imported += 1;
            }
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
            eprintln!(
                "{} of {} rows",
                self.bar.position(),
                self.bar.length().unwrap_or_default()
            );
        }
        Ok(())
    }

    pub(crate) fn finish(self) -> Result<()> {
        let Self {
            bar,
            dry_run,
            imported,
            unchanged,
            skipped,
            refused,
        } = self;
        bar.finish_and_clear();
        output::line(format_args!(
            "{imported} imported, {unchanged} already there, {skipped} skipped, {refused} refused"
        ));
        if dry_run {
            eprintln!("This was a dry run: nothing was changed.");
        }
        ensure!(
            refused == 0,
            "{} not imported. Correct the file and import it again",
            count(refused, "row")
        );
        Ok(())
    }
}
