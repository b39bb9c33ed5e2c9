//! Erases a person. It says which businesses that reaches before it begins, and what went from each.

use std::io::IsTerminal;

use anyhow::{Error, Result, ensure};
use orbit_hooks_handlers::{
    Phone, REGISTRY,
    calendars::{self, RemainingEvent},
    personal_data::{Erasure, Removed},
};

use crate::{
    csv::cells,
    options::{self, Records},
    output::{self, count},
};

#[derive(clap::Args)]
pub(crate) struct Erase {
    /// Their number
    phone: String,
    /// Read the number as this business would. The erasure still reaches every business
    #[arg(long)]
    agent: Option<String>,
    /// Do not ask first
    #[arg(long, short)]
    yes: bool,
    #[command(flatten)]
    records: Records,
}

impl Erase {
    pub(crate) async fn run(self) -> Result<()> {
        let (businesses, backend) = self.records.open_to_change().await?;
        let config = businesses.config();
        let country = match &self.agent {
            Some(key) => options::agent(config, Some(key))?.country,
            None => config.common_country(),
        };
        // A number that has been stored is taken even where it is not a possible one.
        let typed = cells::phone(&self.phone, country);
        let phone = typed
            .or_else(|why| Phone::parse_known(&self.phone, country).ok_or(why))
            .map_err(Error::msg)?;
        backend.expect_data().await?;

        let keys: Vec<_> = config.agents.keys().map(String::as_str).collect();
        output::line(match (&keys[..], &self.agent) {
            ([only], _) => format!("This erases {} from {only}.", phone.as_str()),
            (_, Some(named)) => {
                format!(
                    "This erases {} from every business, not only {named}: {}.",
                    phone.as_str(),
                    keys.join(", ")
                )
            }
            (_, None) => format!(
                "This erases {} from every business: {}.",
                phone.as_str(),
                keys.join(", ")
            ),
        });
        if !self.yes && std::io::stdin().is_terminal() {
            eprint!(
                "Their upcoming bookings will be cancelled. This cannot be undone. Go on? [y/N] "
            );
            let answer = std::io::stdin()
                .lines()
                .next()
                .transpose()?
                .unwrap_or_default();
            ensure!(
                ["y", "yes"].contains(&answer.trim().to_lowercase().as_str()),
                "nothing was erased"
            );
        }
        // First, because the erasure removes the links that lead to them.
        let in_calendars = calendars::events_about(&businesses, &phone).await?;
        let erasure = REGISTRY.erase(&businesses, &phone).await?;
        report(&erasure, &keys, &in_calendars);
        Ok(())
    }
}

fn report(erasure: &Erasure, in_config: &[&str], in_calendars: &[RemainingEvent]) {
    let outcome = match in_calendars
        .iter()
        .filter(|event| event.obstacle.is_some())
        .count()
    {
        0 => "Erased".into(),
        stuck => format!(
            "Erased, except for {} that you must delete",
            count(stuck, "calendar event")
        ),
    };
    output::line(format_args!(
        "{outcome}. {} cancelled.",
        count(erasure.cancelled(), "upcoming booking")
    ));
    // A business that has left the config can still have had records.
    for (key, removed) in &erasure.businesses {
        output::line(format_args!("  {key}: {}", describe(removed)));
    }
    for key in in_config
        .iter()
        .filter(|key| !erasure.businesses.contains_key(**key))
    {
        output::line(format_args!(
            "  {key}: no booking, message, logged call or name was stored"
        ));
    }
    if erasure.other_records > 0 {
        output::line(format_args!(
            "  {} removed",
            count(erasure.other_records, "other record")
        ));
    }
    in_calendars.iter().for_each(output::line);
}

fn describe(removed: &Removed) -> String {
    let parts = [
        (removed.cancelled, "upcoming booking", "cancelled"),
        (removed.bookings, "past or cancelled booking", "removed"),
        (removed.messages, "message", "removed"),
        (removed.answers, "answer", "removed"),
        (removed.calls, "logged call", "removed"),
        (removed.names, "name", "removed"),
        (removed.texts, "text", "kept without its number"),
        (removed.callbacks, "callback number", "removed"),
        (removed.nameless, "booking", "kept without a name"),
    ];
    let parts = parts.into_iter().filter(|(number, ..)| *number > 0);
    parts
        .map(|(number, noun, verb)| format!("{} {verb}", count(number, noun)))
        .collect::<Vec<_>>()
        .join(", ")
}
