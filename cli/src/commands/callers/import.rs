use std::collections::HashMap;

use anyhow::Result;
use futures_util::{StreamExt, stream};
use orbit_hooks_handlers::{Agent, Phone, callers, speech::names};

use crate::{
    csv::{
        self, Outcome, Row, cells,
        columns::{FIRST_NAME, LAST_NAME, NAME, PHONE},
    },
    options::{self, Records},
};

const ROWS_AT_ONCE: usize = 16;

#[derive(clap::Args)]
pub(crate) struct Import {
    #[command(flatten)]
    file: csv::File,
    /// The business, where config has several
    #[arg(long)]
    agent: Option<String>,
    #[command(flatten)]
    records: Records,
}

/// Each number in a row, with the name to greet it by. An address book may have several in one cell.
fn callers(agent: &Agent, row: &Row) -> Vec<Result<(Phone, String), Outcome>> {
    let numbers = row
        .cells(PHONE.name)
        .flat_map(|cell| cell.split(":::"))
        .map(str::trim)
        .filter(|text| !text.is_empty());
    let caller = |text| {
        let phone = cells::phone(text, agent.country)?;
        Ok((
            phone,
            names::first_name(&cells::name(row)?).ok_or("the name is only a title")?,
        ))
    };
    let callers: Vec<_> = numbers
        .map(|text| caller(text).map_err(Outcome::Refused))
        .collect();
    match &row.fault {
        Some(fault) => vec![Err(Outcome::Refused(fault.clone()))],
        None if !callers.is_empty() => callers,
        // An address book is full of people who have only an email address.
        None if row.cells(PHONE.name).count() > 1 => {
            vec![Err(Outcome::Skipped("this contact has no phone number"))]
        }
        None => vec![Err(Outcome::Refused("the phone number is missing".into()))],
    }
}

impl Import {
    pub(super) async fn run(self) -> Result<()> {
        let rows = self
            .file
            .rows(&[&[PHONE], &[NAME, FIRST_NAME]], &[LAST_NAME], &[])?;
        let businesses = &self.file.businesses(&self.records).await?;
        let agent = options::agent(businesses.config(), self.agent.as_deref())?;
        let mut first_seen = HashMap::new();
        let numbers: Vec<_> = rows
            .iter()
            .flat_map(|row| callers(agent, row).into_iter().map(move |read| (row, read)))
            .collect();
        let mut tally = self.file.tally(numbers.len());
        let imports = stream::iter(numbers).map(|(row, read)| {
            let is_repeat = read
                .as_ref()
                .is_ok_and(|(phone, _)| first_seen.contains_key(phone));
            let read = read.map(|(phone, name)| {
                let first = first_seen
                    .entry(phone.clone())
                    .or_insert((row.line, name.clone()))
                    .clone();
                (phone, name, first)
            });
            async move {
                let outcome = match read {
                    Err(outcome) => Ok(outcome),
                    Ok((_, name, (line, first))) if name != first => Ok(Outcome::Refused(format!(
                        "line {line} gives this number another name, and a number is greeted by one"
                    ))),
                    Ok(_) if is_repeat => Ok(Outcome::Unchanged),
                    Ok((phone, name, _)) => {
                        callers::import_caller(businesses, agent, &phone, &name)
                            .await
                            .map(|new| match new {
                                Some(true) => {
                                    Outcome::Imported(format!("{} as {name}", phone.as_str()))
                                }
                                Some(false) => Outcome::Unchanged,
                                None => {
                                    Outcome::Skipped("this person opted out or asked to be erased")
                                }
                            })
                    }
                };
                (row, outcome)
            }
        });
        let mut imports = imports.buffered(ROWS_AT_ONCE);
        while let Some((row, outcome)) = imports.next().await {
            tally.note(row, outcome.map_err(Into::into))?;
        }
        tally.finish()
    }
}
