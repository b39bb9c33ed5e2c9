//! Lists the sessions of classes, cancels one, and puts it back on.

use anyhow::{Context, Error, Result, ensure};
use jiff::ToSpan;
use orbit_hooks_handlers::{
    Agent, Businesses,
    bookings::{self, ChangeKind, Register, SlotQuery},
};
use serde_json::json;

use crate::{
    options::{self, Records},
    output::{self, Format},
};

const MAX_DAYS: i32 = 366;

#[derive(clap::Args)]
pub(crate) struct List {
    /// The first day
    #[arg(long, default_value = "today")]
    from: String,
    /// The last day [default: six days later]
    #[arg(long)]
    to: Option<String>,
    /// The business, where config has several
    #[arg(long)]
    agent: Option<String>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    records: Records,
}

impl List {
    pub(super) async fn run(self) -> Result<()> {
        let businesses = self.records.businesses().await?;
        let agent = options::agent(businesses.config(), self.agent.as_deref())?;
        let first = super::date(&businesses, agent, &self.from)?;
        let last = match &self.to {
            Some(typed) => super::date(&businesses, agent, typed)?,
            None => first.checked_add(6.days())?,
        };
        ensure!(first <= last, "--to is before --from");
        ensure!(
            (last - first).get_days() < MAX_DAYS,
            "give at most {MAX_DAYS} days at a time"
        );
        let zone = &agent.time_zone;
        let days = zone.to_timestamp(first.into())?..zone.to_timestamp(last.tomorrow()?.into())?;
        let row = |it: &Register| {
            json!({
                "date": zone.to_datetime(it.place.start).date(),
                "time": it.place.time_text(agent),
                "service": it.place.service.as_deref().map(|key| agent.service_name(key)),
                "taken": it.taken,
                "places": it.places,
                "status": status(it),
            })
        };
        let rows = bookings::registers(&businesses, agent, &days)
            .await?
            .iter()
            .map(row)
            .collect();
        self.format.list(
            rows,
            &["date", "time", "service", "taken", "places", "status"],
            "No sessions.",
        );
        Ok(())
    }
}

#[derive(clap::Args)]
pub(crate) struct Named {
    /// The class, where the business has several services
    #[arg(long)]
    service: Option<String>,
    /// YYYY-MM-DD, today, tomorrow or a weekday
    #[arg(long)]
    date: String,
    /// When the session starts
    #[arg(long)]
    time: String,
    /// The business, where config has several
    #[arg(long)]
    agent: Option<String>,
    #[command(flatten)]
    records: Records,
}

impl Named {
    /// With the session in words.
    async fn find<'a>(&self, businesses: &'a Businesses) -> Result<(&'a Agent, Register, String)> {
        let agent = options::agent(businesses.config(), self.agent.as_deref())?;
        let wanted = SlotQuery::named(agent, None, self.service.as_deref()).map_err(Error::msg)?;
        let class = wanted
            .service(agent)
            .context("name the class with --service")?;
        let at = super::moment(businesses, agent, (&self.date, &self.time), false)?;
        let words = format!(
            "{} on {}",
            agent.service_name(class),
            at.strftime("%a %F at %R")
        );
        let found =
            bookings::register(businesses, agent, class, agent.time_zone.to_timestamp(at)?).await?;
        let register = found.with_context(|| {
            format!("there is no session of {words}. `bookings sessions` lists them")
        })?;
        Ok((agent, register, words))
    }

    pub(super) async fn cancel(self) -> Result<()> {
        let businesses = super::diary_to_change(&self.records).await?;
        let (agent, register, words) = self.find(&businesses).await?;
        ensure!(
            register.place.end > businesses.clock().business(),
            "{words} is over"
        );
        let cancelled = bookings::cancel_session(&businesses, agent, &register.place).await?;
        let verb = if register.is_cancelled && cancelled.is_empty() {
            "Already cancelled"
        } else {
            "Cancelled"
        };
        output::line(format_args!("{verb}: {words}"));
        for booking in &cancelled {
            let summary = super::summary(&businesses, booking);
            output::line(format_args!("Cancelled: {summary}"));
            if let Some(reason) =
                bookings::why_not_texted(&businesses, agent, booking, ChangeKind::Cancelled).await?
            {
                eprintln!(
                    "warning: tell {} yourself. They will get no text, because {reason}",
                    booking.name
                );
            }
        }
        Ok(())
    }

    pub(super) async fn reopen(self) -> Result<()> {
        let businesses = super::diary_to_change(&self.records).await?;
        let (agent, register, words) = self.find(&businesses).await?;
        ensure!(
            bookings::reopen_session(&businesses, agent, &register.place).await?,
            "{words} is not cancelled"
        );
        output::line(format_args!("Back on: {words}"));
        Ok(())
    }
}

fn status(session: &Register) -> String {
    match &session.obstacle {
        _ if session.is_cancelled => "cancelled".into(),
        _ if !session.is_timetabled => "not in the timetable".into(),
        Some(obstacle) => format!("blocked: {obstacle}"),
        None => "on".into(),
    }
}
