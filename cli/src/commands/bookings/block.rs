use anyhow::{Error, Result, ensure};
use orbit_hooks_agent_config::Agent;
use orbit_hooks_business::desk;
use orbit_hooks_business::{Business, SlotQuery, TimeOff, when};

use super::{date, summary, time};
use crate::{
    options::{self, Records},
    output::{self, local},
};

/// Each day is a write, and a mistyped year should not start thousands.
const MAX_DAYS: i32 = 400;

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
        // Otherwise one person's day off would close the whole business.
        ensure!(self.staff.is_none() || !agent.staff.is_empty(), "config gives {} no staff", agent.name);
        let first = date(business, agent, &self.date)?;
        let last = self.until.as_ref().map_or(Ok(first), |typed| date(business, agent, typed))?;
        // A day runs from the end of the night before to the end of its own night.
        let (hours, zone) = (&agent.hours, &agent.time_zone);
        let (from, to) =
            (self.from.as_deref().map(time).transpose()?, self.to.as_deref().map(time).transpose()?);
        let start =
            from.and_then(|from| when::meant(hours, first, &[from])).unwrap_or(hours.day_start(first));
        let day_end = hours.day_start(last.tomorrow()?);
        let end = match to {
            Some(to) if last.to_datetime(to) <= start && to <= day_end.time() => {
                day_end.date().to_datetime(to)
            }
            Some(to) => last.to_datetime(to),
            None => day_end,
        };
        let interval = zone.to_timestamp(start)?..zone.to_timestamp(end)?;
        ensure!(!interval.is_empty(), "it must end after it starts");
        ensure!((last - first).get_days() < MAX_DAYS, "give at most {MAX_DAYS} days at a time");
        let wanted = SlotQuery::named(agent, self.staff.as_deref(), None).map_err(Error::msg)?;
        Ok((agent, TimeOff { interval, wanted }))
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
