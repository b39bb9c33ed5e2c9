use anyhow::{Result, bail};
use orbit_hooks_handlers::bookings::{self, KeepOutcome};

use super::{named::Named, summary};
use crate::output;

pub(super) async fn keep(named: Named) -> Result<()> {
    let businesses = super::diary_to_change(&named.records).await?;
    let (agent, confirmation) = named.find(&businesses).await?;
    let (verb, booking) =
        match bookings::keep_booking(&businesses, agent, &confirmation, None).await? {
            KeepOutcome::Kept(booking) => ("Kept", booking),
            KeepOutcome::NoClash(booking) => ("Not a clash, so nothing changed", booking),
            _ => bail!("no booking that stands has the confirmation {confirmation}"),
        };
    output::line(format_args!("{verb}: {}", summary(&businesses, &booking)));
    Ok(())
}
