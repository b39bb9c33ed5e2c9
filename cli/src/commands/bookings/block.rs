use anyhow::{Error, Result, bail, ensure};
use orbit_hooks_handlers::{
    Agent, Businesses,
    bookings::{self, KeepOutcome, TimeOff},
};

use super::{date, summary, time};
use crate::{
    options::{self, Records},
    output::{self, local},
};

#[derive(clap::Args)]
pub(crate) struct Period {
    /// The day, or the first of several
    #[arg(long)]
    date: String,
    /// The last day
    #[arg(long, value_name = "DATE")]
    until: Option<String>,
    /// When it starts on the first day [default: the start of that day]
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// When it ends on the last day [default: midnight, or the end of that night's hours]
    #[arg(long, value_name = "TIME")]
    to: Option<String>,
    /// One member of staff [default: the whole business]
    #[arg(long)]
    staff: Option<String>,
    /// One room or piece of equipment
    #[arg(long, conflicts_with = "staff")]
    resource: Option<String>,
    /// The business, where config has several
    #[arg(long)]
    agent: Option<String>,
    #[command(flatten)]
    records: Records,
}

impl Period {
    fn time_off<'a>(&self, businesses: &'a Businesses) -> Result<(&'a Agent, TimeOff)> {
        let agent = options::agent(businesses.config(), self.agent.as_deref())?;
        let first = date(businesses, agent, &self.date)?;
        let last = self
            .until
            .as_ref()
            .map_or(Ok(first), |typed| date(businesses, agent, typed))?;
        let from = self.from.as_deref().map(time).transpose()?;
        let to = self.to.as_deref().map(time).transpose()?;
        Ok((
            agent,
            TimeOff::between(agent, (first, from), (last, to), self.staff.as_deref())
                .and_then(|off| off.of_resource(agent, self.resource.as_deref()))
                .map_err(Error::msg)?,
        ))
    }

    pub(super) async fn unblock(self) -> Result<()> {
        let businesses = super::diary_to_change(&self.records).await?;
        let (agent, off) = self.time_off(&businesses)?;
        let removed = bookings::unblock(&businesses, agent, &off).await?;
        ensure!(
            !removed.is_empty(),
            "there is no time off then. One person's needs --staff, and a resource's needs --resource"
        );
        for place in removed {
            output::line(format_args!(
                "Unblocked {} to {}",
                local(agent, place.start),
                local(agent, place.end)
            ));
        }
        Ok(())
    }
}

#[derive(clap::Args)]
pub(crate) struct Block {
    #[command(flatten)]
    period: Period,
    /// Keep the bookings that are in that time, so that they are not marked as clashes
    #[arg(long)]
    keep: bool,
}

impl Block {
    pub(super) async fn run(self) -> Result<()> {
        let businesses = super::diary_to_change(&self.period.records).await?;
        let (agent, off) = self.period.time_off(&businesses)?;
        let blocked = match bookings::block(&businesses, agent, &off).await {
            Err(orbit_hooks_app::records::Error::TooLarge(_)) => {
                bail!(
                    "the time off stops before one of its days, because {}",
                    bookings::DAY_IS_FULL
                )
            }
            blocked => blocked?,
        };
        let covered = blocked.bookings;
        output::line(format_args!(
            "{} {} to {}",
            if blocked.is_new {
                "Blocked"
            } else {
                "Already blocked:"
            },
            local(agent, off.interval.start),
            local(agent, off.interval.end)
        ));
        let clashes = bookings::clashes(&businesses, agent, &covered).await?;
        for booking in &covered {
            if clashes.of(booking).is_none() {
                eprintln!(
                    "This booking is in that time, and stands: {}",
                    summary(&businesses, booking)
                );
            } else if !self.keep {
                eprintln!(
                    "warning: this booking is in that time, and stands as a clash until you keep, move or cancel it: {}",
                    summary(&businesses, booking)
                );
            } else if let KeepOutcome::Kept(kept) =
                bookings::keep_booking(&businesses, agent, &booking.confirmation, None).await?
            {
                output::line(format_args!("Kept: {}", summary(&businesses, &kept)));
            }
        }
        Ok(())
    }
}
