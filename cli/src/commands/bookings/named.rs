//! The arguments that name one booking.

use anyhow::{Context, Result};
use orbit_hooks_handlers::{Agent, Businesses, bookings, speech::Confirmation};

use crate::options::{self, Records};

#[derive(clap::Args)]
pub(crate) struct Named {
    confirmation: String,
    /// The business. The confirmation is enough to find it
    #[arg(long)]
    agent: Option<String>,
    #[command(flatten)]
    pub(super) records: Records,
}

impl Named {
    /// The business is the one that was named, which need not be the booking's.
    pub(super) async fn find<'a>(
        &self,
        businesses: &'a Businesses,
    ) -> Result<(&'a Agent, Confirmation)> {
        let confirmation =
            Confirmation::heard(&self.confirmation).context("a confirmation has ten digits")?;
        let booking = bookings::read_booking(businesses, &confirmation).await?;
        let booking = booking.with_context(|| {
            format!("no booking that stands has the confirmation {confirmation}")
        })?;
        let key = self.agent.as_ref().unwrap_or(&booking.agent);
        Ok((
            options::agent(businesses.config(), Some(key))?,
            confirmation,
        ))
    }
}
