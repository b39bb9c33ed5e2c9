use anyhow::{Error, Result, ensure};
use orbit_hooks_agent_config::Agent;
use orbit_hooks_business::desk;
use orbit_hooks_business::{Business, TimeOff};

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
    /// The business, where config has several
    #[arg(long)]
    agent: Option<String>,
    #[command(flatten)]
    records: Records,
}

impl Period {
    fn time_off<'a>(&self, business: &'a Business) -> Result<(&'a Agent, TimeOff)> {
        let agent = options::agent(business.config(), self.agent.as_deref())?;
        let first = date(business, agent, &self.date)?;
        let last = self.until.as_ref().map_or(Ok(first), |typed| date(business, agent, typed))?;
        let (from, to) =
            (self.from.as_deref().map(time).transpose()?, self.to.as_deref().map(time).transpose()?);
        Ok((
            agent,
            TimeOff::between(agent, (first, from), (last, to), self.staff.as_deref()).map_err(Error::msg)?,
        ))
    }

    pub(super) async fn block(self) -> Result<()> {
        let business = self.records.business_to_change().await?;
        let (agent, off) = self.time_off(&business)?;
        let clashes = desk::block(&business, agent, &off).await?;
        output::line(format_args!(
            "Blocked {} to {}",
            local(agent, off.interval.start),
            local(agent, off.interval.end)
        ));
        for booking in clashes {
            eprintln!("warning: this booking is in that time, and stands: {}", summary(&business, &booking));
        }
        Ok(())
    }

    pub(super) async fn unblock(self) -> Result<()> {
        let business = self.records.business_to_change().await?;
        let (agent, off) = self.time_off(&business)?;
        let removed = desk::unblock(&business, agent, &off).await?;
        ensure!(!removed.is_empty(), "there is no time off then. One person's needs --staff");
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
