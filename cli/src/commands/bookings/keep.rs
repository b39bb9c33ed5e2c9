use anyhow::{Context, Result, bail};
use orbit_hooks_handlers::{
    bookings::{self, KeepOutcome},
    speech::Confirmation,
};

use super::summary;
use crate::{
    options::{self, Records},
    output,
};

#[derive(clap::Args)]
pub(crate) struct Keep {
    confirmation: String,
    /// The business. The confirmation is enough to find it
    #[arg(long)]
    agent: Option<String>,
    #[command(flatten)]
    records: Records,
}

impl Keep {
    pub(super) async fn run(self) -> Result<()> {
        let businesses = super::diary_to_change(&self.records).await?;
        let confirmation =
            Confirmation::heard(&self.confirmation).context("a confirmation has ten digits")?;
        let missing = || format!("no booking that stands has the confirmation {confirmation}");
        let booking = bookings::read_booking(&businesses, &confirmation)
            .await?
            .with_context(missing)?;
        let agent = options::agent(
            businesses.config(),
            Some(self.agent.as_ref().unwrap_or(&booking.agent)),
        )?;
        let (verb, booking) =
            match bookings::keep_booking(&businesses, agent, &confirmation, None).await? {
                KeepOutcome::Kept(booking) => ("Kept", booking),
                KeepOutcome::NoClash(booking) => ("Not a clash, so nothing changed", booking),
                _ => bail!(missing()),
            };
        output::line(format_args!("{verb}: {}", summary(&businesses, &booking)));
        Ok(())
    }
}
