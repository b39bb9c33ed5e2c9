use anyhow::{Result, bail};
use orbit_hooks_handlers::bookings::{self, Attendance, MarkOutcome};

use super::{named::Named, summary};
use crate::output;

#[derive(clap::Args)]
pub(crate) struct Mark {
    #[command(flatten)]
    booking: Named,
    #[arg(value_name = "AS")]
    mark: Came,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Came {
    Arrived,
    #[value(alias = "no_show")]
    NoShow,
    /// Take the mark off
    None,
}

impl Mark {
    pub(super) async fn run(self) -> Result<()> {
        let businesses = super::diary_to_change(&self.booking.records).await?;
        let (agent, confirmation) = self.booking.find(&businesses).await?;
        let (wanted, state) = match self.mark {
            Came::Arrived => (Some(Attendance::Arrived), "marked as arrived"),
            Came::NoShow => (Some(Attendance::NoShow), "marked as a no-show"),
            Came::None => (None, "not marked"),
        };
        match bookings::mark_attendance(&businesses, agent, &confirmation, wanted).await? {
            MarkOutcome::Done(before) => {
                let when = if before.attendance == wanted {
                    "Already"
                } else {
                    "Now"
                };
                output::line(format_args!(
                    "{when} {state}: {}",
                    summary(&businesses, &before)
                ));
                Ok(())
            }
            MarkOutcome::Refused(reason) => bail!("it was not {state}, because {reason}"),
            MarkOutcome::NotFound => bail!(
                "no booking at {} has the confirmation {confirmation}",
                agent.name
            ),
        }
    }
}
