use anyhow::{Result, ensure};
use jiff::ToSpan;
use orbit_hooks_agent_config::Agent;
use orbit_hooks_business::desk;
use orbit_hooks_business::{Entry, when};
use serde_json::{Value, json};

use crate::{
    csv,
    options::{self, Records},
    output::{self, Format},
};

const COLUMNS: [&str; 10] =
    ["agent", "date", "time", "minutes", "name", "phone", "staff", "service", "confirmation", "status"];
/// The furthest ahead that config lets a caller book.
const HORIZON_DAYS: i64 = 1095;

#[derive(clap::Args)]
pub(crate) struct List {
    /// One day only
    #[arg(long, conflicts_with_all = ["from", "to"])]
    date: Option<String>,
    /// The first day
    #[arg(long, default_value = "today")]
    from: String,
    /// The last day [default: three years on]
    #[arg(long)]
    to: Option<String>,
    /// This business's only
    #[arg(long)]
    agent: Option<String>,
    /// Print CSV
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    records: Records,
}

impl List {
    pub(super) async fn run(self) -> Result<()> {
        let business = self.records.business().await?;
        let mut rows = Vec::new();
        for agent in options::agents(business.config(), self.agent.as_deref())? {
            let first = super::date(&business, agent, self.date.as_ref().unwrap_or(&self.from))?;
            let last = match self.date.as_ref().or(self.to.as_ref()) {
                Some(typed) => super::date(&business, agent, typed)?,
                None => {
                    first.max(super::date(&business, agent, "today")?).checked_add(HORIZON_DAYS.days())?
                }
            };
            ensure!(first <= last, "--to is before --from");
            let midnight = |date: jiff::civil::Date| agent.time_zone.to_timestamp(date.into());
            let entries =
                desk::entries(&business, agent, &(midnight(first)?..midnight(last.tomorrow()?)?)).await?;
            rows.extend(entries.iter().map(|entry| row(agent, entry)));
        }
        if self.csv {
            output::line(
                csv::write(&rows, &[&COLUMNS[..6], &["booked_from"], &COLUMNS[6..]].concat())?.trim_end(),
            );
        } else {
            self.format.list(
                rows,
                &COLUMNS[usize::from(business.config().agents.len() == 1)..],
                "No bookings.",
            );
        }
        Ok(())
    }
}

fn row(agent: &Agent, entry: &Entry) -> Value {
    let (place, booking) = match entry {
        Entry::Booking(booking) => (&booking.place, Some(booking)),
        Entry::TimeOff(place) => (place, None),
    };
    let start = agent.time_zone.to_datetime(place.start);
    json!({
        "agent": agent.id,
        "date": start.date(),
        "time": when::time_text(start.time()),
        "minutes": place.end.duration_since(place.start).as_mins(),
        "name": booking.map(|booking| &booking.name),
        "phone": booking.and_then(|booking| booking.phone()),
        "booked_from": booking.and_then(|booking| booking.owner.as_ref()),
        "staff": place.staff.as_deref().map(|id| agent.staff_name(id)),
        "service": place.service.as_deref().map(|id| agent.service_name(id)),
        "confirmation": booking.map(|booking| &booking.confirmation),
        "status": if booking.is_some() { "booked" } else { "blocked" },
        "start": place.start,
        "end": place.end,
    })
}
