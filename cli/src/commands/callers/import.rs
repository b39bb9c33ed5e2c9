use std::collections::HashMap;

use anyhow::Result;
use futures_util::{StreamExt, stream};
use orbit_hooks_agent_config::{Agent, Phone};
use orbit_hooks_business::names;
use orbit_hooks_business::people;

use crate::{
    csv::{
        self, Outcome, Row, Tally,
        cells::{self, FIRST_NAME, LAST_NAME, NAME, PHONE},
    },
    options::{self, Records},
};

const ROWS_AT_ONCE: usize = 16;

#[derive(clap::Args)]
pub(crate) struct Import {
    /// - reads stdin
    file: String,
    /// The business, where config has several
    #[arg(long)]
    agent: Option<String>,
    #[command(flatten)]
    records: Records,
}

fn caller(agent: &Agent, row: &Row) -> Result<(Phone, String), String> {
    row.fault.clone().map_or(Ok(()), Err)?;
    let phone = cells::phone(row.get(PHONE).ok_or("the phone number is missing")?, agent.country)?;
    Ok((phone, names::first_name(&cells::name(row)?).ok_or("the name is only a title")?))
}

impl Import {
    pub(super) async fn run(self) -> Result<()> {
        let rows = csv::open(&self.file, &[&[PHONE], &[NAME, FIRST_NAME]], &[LAST_NAME])?;
        let business = &self.records.business_to_change().await?;
        let agent = options::agent(business.config(), self.agent.as_deref())?;
        let mut first_seen = HashMap::new();
        let imports = stream::iter(&rows).map(|row| {
            let read = caller(agent, row).map(|(phone, name)| {
                let first = first_seen.entry(phone.clone()).or_insert((row.line, name.clone())).clone();
                (phone, name, first)
            });
            async move {
                let outcome = match read {
                    Err(why) => Ok(Outcome::Refused(why)),
                    Ok((_, name, (line, first))) if name != first => Ok(Outcome::Refused(format!(
                        "line {line} gives this number another name, and a number is greeted by one"
                    ))),
                    Ok((.., (line, _))) if line != row.line => Ok(Outcome::Unchanged),
                    Ok((phone, name, _)) => {
                        people::import_caller(business, agent, &phone, &name).await.map(|new| match new {
                            Some(true) => Outcome::Imported,
                            Some(false) => Outcome::Unchanged,
                            None => Outcome::Skipped("this person opted out or asked to be erased"),
                        })
                    }
                };
                (row, outcome)
            }
        });
        let (mut imports, mut tally) = (imports.buffered(ROWS_AT_ONCE), Tally::new(&rows));
        while let Some((row, outcome)) = imports.next().await {
            tally.note(row, outcome.map_err(Into::into))?;
        }
        tally.finish()
    }
}
