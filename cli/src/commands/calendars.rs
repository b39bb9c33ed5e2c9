use anyhow::{Context, Error, Result, anyhow, ensure};
use jiff::{Timestamp, civil::Date, tz::TimeZone};
use orbit_hooks_agent_config::{CalendarKind, decode_text};
use orbit_hooks_business::{Business, calendars};
use orbit_hooks_handlers::calendars::{IcsReader, find_in_account, sync_all};
use serde_json::json;

use crate::{
    options::Records,
    output::{self, Format},
    request::read_bytes,
};

#[derive(clap::Subcommand)]
pub(crate) enum Calendars {
    /// Sync every calendar once, as the scheduled job does
    Sync(Report),
    /// Show each calendar's last success, and where it disagrees with a booking
    Status(Report),
    /// Print the busy times in an .ics file
    Preview(Preview),
    /// List the calendars in a CalDAV account, with the URL of each
    Find {
        /// A key under `calendars` in config, whose url may be just the server's
        key: String,
        #[command(flatten)]
        report: Report,
    },
}

#[derive(clap::Args)]
pub(crate) struct Report {
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    records: Records,
}

#[derive(clap::Args)]
pub(crate) struct Preview {
    /// - reads stdin
    file: String,
    /// The first day [default: today]
    #[arg(long, value_name = "DATE")]
    from: Option<Date>,
    /// The last day [default: 30 days after the first]
    #[arg(long, value_name = "DATE")]
    to: Option<Date>,
    /// For those days, and for floating and all-day events
    #[arg(long, value_name = "ZONE", default_value = "UTC")]
    time_zone: String,
    /// The owner's address, to leave out the invitations that they declined
    #[arg(long)]
    email: Option<String>,
    #[command(flatten)]
    format: Format,
}

impl Calendars {
    pub(crate) async fn run(self) -> Result<()> {
        match self {
            Self::Sync(Report { format, records }) => {
                let (context, business) = records.job_context().await?;
                let failed = sync_all(&context, true).await.map_err(Error::msg)?;
                show(&business, &format).await?;
                ensure!(
                    failed.is_empty(),
                    "these calendars did not sync, and keep their last busy times: {}",
                    failed.join(", ")
                );
                Ok(())
            }
            Self::Status(Report { format, records }) => show(&records.business().await?, &format).await,
            Self::Preview(preview) => preview.run(),
            Self::Find { key, report } => {
                let (context, business) = report.records.job_context().await?;
                let calendar =
                    business.config().calendars.get(&key).filter(|it| it.kind == CalendarKind::Caldav);
                let found = find_in_account(
                    &context,
                    calendar.with_context(|| format!("config has no CalDAV calendar `{key}`"))?,
                )
                .await;
                let rows = found
                    .map_err(Error::msg)?
                    .into_iter()
                    .map(|(name, url)| json!({ "name": name, "url": url.as_str() }));
                report.format.list(rows.collect(), &["name", "url"], "The account has no calendar.");
                Ok(())
            }
        }
    }
}

async fn show(business: &Business, format: &Format) -> Result<()> {
    let (statuses, mut rows, mut notes) = (calendars::statuses(business).await?, Vec::new(), Vec::new());
    for (key, calendar) in &business.config().calendars {
        let (status, agent) =
            (statuses.iter().find(|it| it.calendar == *key), &business.config().agents[&calendar.agent]);
        let (conflicts, unreadable) =
            (calendars::conflicts(business, key).await?, status.map_or(&[][..], |it| &it.unreadable));
        notes.extend(unreadable.iter().map(|problem| format!("{key}: {problem}")));
        notes.extend(conflicts.iter().map(|it| {
            format!(
                "{key}: conflict with {} on {}. {}",
                it.confirmation,
                output::local(agent, it.start),
                it.description()
            )
        }));
        let conflicts = conflicts.iter().map(|it| json!({ "kind": it.kind, "confirmation": it.confirmation, "start": it.start, "description": it.description() }));
        let synced_at = status.and_then(|it| it.synced_at);
        rows.push(json!({
            "calendar": key, "agent": agent.id, "staff": calendar.staff, "last_success": synced_at,
            "synced": synced_at.map_or("never".into(), |at| output::local(agent, at)), "error": status.and_then(|it| it.error.as_ref()),
            "unreadable": unreadable, "conflicts": conflicts.collect::<Vec<_>>(),
        }));
    }
    format.list(rows, &["calendar", "agent", "staff", "synced", "error"], "Config has no calendars.");
    notes.iter().filter(|_| !format.json).for_each(output::line);
    Ok(())
}

impl Preview {
    fn run(self) -> Result<()> {
        let zone = TimeZone::get(&self.time_zone)
            .map_err(|_| anyhow!("`{}` is not a time zone such as America/New_York", self.time_zone))?;
        let from = self.from.unwrap_or_else(|| zone.to_datetime(Timestamp::now()).date());
        let to = self.to.map_or_else(|| from.checked_add(jiff::Span::new().days(30)), Ok)?;
        ensure!(from <= to, "--to is before --from");
        let mut reader = IcsReader::new(
            zone.to_timestamp(from.into())?..zone.to_timestamp(to.tomorrow()?.into())?,
            zone.clone(),
            self.email,
        );
        let read = reader.read(&decode_text(&read_bytes(&self.file)?)).and_then(|()| reader.finish());
        let snapshot = read.map_err(|cause| anyhow!("{}: {cause}", self.file))?;
        snapshot.unreadable.iter().for_each(|problem| eprintln!("warning: {problem}"));
        let local = |instant: Timestamp| instant.display_with_offset(zone.to_offset(instant)).to_string();
        let rows = snapshot.busy.iter().map(|it| json!({ "start": local(it.start), "end": local(it.end) }));
        self.format.list(rows.collect(), &["start", "end"], "No busy times.");
        Ok(())
    }
}
