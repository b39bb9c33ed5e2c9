use anyhow::{Context, Error, Result, bail};
use orbit_hooks_handlers::{
    bookings::{self, ChangeKind, Edit, EditOutcome, SlotQuery},
    speech::Confirmation,
};

use crate::{csv::cells, options::Records, output};

#[derive(clap::Args)]
pub(crate) struct Move {
    confirmation: String,
    /// The new day: YYYY-MM-DD, today, tomorrow or a weekday
    #[arg(long)]
    date: String,
    /// The new local time
    #[arg(long)]
    time: String,
    /// Another member of staff
    #[arg(long)]
    staff: Option<String>,
    /// Another service
    #[arg(long)]
    service: Option<String>,
    /// Another number of guests
    #[arg(long, value_parser = cells::party_size)]
    party_size: Option<u32>,
    /// Move it outside opening and working hours
    #[arg(long)]
    outside_hours: bool,
    /// The business. The confirmation is enough to find it
    #[arg(long)]
    agent: Option<String>,
    #[command(flatten)]
    records: Records,
}

impl Move {
    pub(super) async fn run(self) -> Result<()> {
        let businesses = super::diary_to_change(&self.records).await?;
        let confirmation =
            Confirmation::heard(&self.confirmation).context("a confirmation has ten digits")?;
        let missing = || format!("no booking that stands has the confirmation {confirmation}");
        let booking = bookings::read_booking(&businesses, &confirmation)
            .await?
            .with_context(missing)?;
        let agent = crate::options::agent(
            businesses.config(),
            Some(self.agent.as_ref().unwrap_or(&booking.agent)),
        )?;
        let mut edit = Edit::default();
        edit.at = Some(super::moment(
            &businesses,
            agent,
            (&self.date, &self.time),
            self.outside_hours,
        )?);
        edit.wanted = SlotQuery::named(agent, self.staff.as_deref(), self.service.as_deref())
            .map_err(Error::msg)?;
        edit.amendment.party_size = self.party_size;
        edit.outside_hours = self.outside_hours;
        match bookings::edit_booking(&businesses, agent, &confirmation, &edit).await? {
            EditOutcome::Done(moved) | EditOutcome::Unchanged(moved) => {
                let is_unchanged =
                    (&moved.place, moved.party_size) == (&booking.place, booking.party_size);
                let verb = if is_unchanged {
                    "Already there"
                } else {
                    "Moved"
                };
                output::line(format_args!(
                    "{verb}: {}",
                    super::summary(&businesses, &moved)
                ));
                if moved.place.is_news_after(&booking.place) {
                    super::warn_if_not_texted(&businesses, &moved, ChangeKind::Rescheduled).await;
                }
            }
            EditOutcome::NotFree(reason) => {
                let service = edit
                    .wanted
                    .service(agent)
                    .or(booking.place.service.as_ref());
                bail!(super::refusal(agent, service, reason))
            }
            EditOutcome::Overlaps(other) => bail!("it would overlap this person's booking {other}"),
            _ => bail!(missing()),
        }
        Ok(())
    }
}
