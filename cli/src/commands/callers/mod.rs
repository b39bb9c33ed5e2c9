//! The front desk's commands for what is stored about people.

mod erase;
mod import;

use std::io::Write;

use anyhow::{Error, Result};
use orbit_hooks_handlers::{Businesses, Phone, REGISTRY, bookings, personal_data};
use serde_json::json;

use crate::{
    csv::cells,
    options::Records,
    output::{Format, cell},
};

#[derive(clap::Subcommand)]
pub(crate) enum Callers {
    /// Store the names to greet callers by, from a CSV file with the columns phone and name
    Import(import::Import),
    /// Show what a prompt would know of a caller
    Show {
        #[command(flatten)]
        person: Person,
        #[command(flatten)]
        format: Format,
    },
    /// Print all that is stored about a person as JSON, and close their request for it
    Export(Person),
    /// List the people who have asked for their data
    Requests {
        #[command(flatten)]
        format: Format,
        #[command(flatten)]
        records: Records,
    },
    /// Remove a person from every business for good, and cancel their upcoming bookings
    Erase(erase::Erase),
}

#[derive(clap::Args)]
pub(crate) struct Person {
    /// Their number
    phone: String,
    #[command(flatten)]
    records: Records,
}

impl Person {
    /// A number that has been stored is taken even where it is not a possible one.
    fn phone(&self, businesses: &Businesses) -> Result<Phone> {
        let country = businesses.config().common_country();
        let typed = cells::phone(&self.phone, country);
        typed
            .or_else(|why| Phone::parse_known(&self.phone, country).ok_or(why))
            .map_err(Error::msg)
    }

    async fn show(&self, format: &Format) -> Result<()> {
        let businesses = self.records.businesses().await?;
        let phone = self.phone(&businesses)?;
        let mut rows = Vec::new();
        for agent in businesses.config().agents.values() {
            let (caller, upcoming) =
                bookings::read_caller_and_bookings(&businesses, agent, &phone).await?;
            let clashes = bookings::clashes(&businesses, agent, &upcoming).await?;
            let bookings = upcoming.iter().map(|booking| {
                let date = agent.time_zone.to_datetime(booking.place.start).date();
                json!({
                    "confirmation": booking.confirmation, "at": format!("{date} {}", booking.place.time_text(agent)),
                    "clash": clashes.of(booking).is_some(),
                })
            });
            rows.push(json!({
                "agent": agent.id, "phone": phone, "first_name": caller.first_name(),
                "opted_out": caller.opted_out(), "consent": caller.consent(), "bookings": bookings.collect::<Vec<_>>(),
            }));
        }
        if !format.json {
            for row in rows.iter_mut() {
                let bookings = row["bookings"].as_array().into_iter().flatten();
                row["bookings"] = bookings
                    .map(|it| {
                        let mark = if it["clash"] == true { ", clash" } else { "" };
                        format!("{} ({}{mark})", cell(&it["at"]), cell(&it["confirmation"]))
                    })
                    .collect();
                let consent = row["consent"].as_object().into_iter().flatten();
                row["consent"] = consent
                    .map(|(to, yes)| format!("{to}: {}", if yes == true { "yes" } else { "no" }))
                    .collect();
            }
        }
        format.list(
            rows,
            &[
                "agent",
                "phone",
                "first_name",
                "opted_out",
                "consent",
                "bookings",
            ],
            "",
        );
        Ok(())
    }

    async fn export(&self) -> Result<()> {
        let (businesses, backend) = self.records.open().await?;
        let phone = self.phone(&businesses)?;
        backend.expect_data().await?;
        let export = REGISTRY.export(&businesses, &phone).await?;
        // A request stays open unless the export really was written.
        writeln!(std::io::stdout(), "{export:#}")?;
        if !export["export_requested_at"].is_null() {
            personal_data::close_export_request(&businesses, &phone).await?;
            eprintln!("Their request is closed. Send them this export.");
        }
        Ok(())
    }
}

impl Callers {
    pub(crate) async fn run(self) -> Result<()> {
        match self {
            Self::Import(command) => command.run().await,
            Self::Show { person, format } => person.show(&format).await,
            Self::Export(person) => person.export().await,
            Self::Erase(command) => command.run().await,
            Self::Requests { format, records } => {
                let requests = personal_data::export_requests(&records.businesses().await?).await?;
                let rows = requests.iter().map(|request| json!(request)).collect();
                format.list(rows, &["phone", "requested_at"], "No request is waiting.");
                Ok(())
            }
        }
    }
}
