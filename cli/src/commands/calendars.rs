use std::collections::BTreeMap;

use anyhow::{Context, Error, Result, anyhow, ensure};
use jiff::{Timestamp, civil::Date, tz::TimeZone};
use orbit_hooks_handlers::{
    Businesses,
    calendars::{self, CalendarKind, IcsReader, find_in_account, sync_all},
    decode_text,
};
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
    /// Show which calendars are stale and why, their conflicts, and the events that could not be removed
    Status(Report),
    /// Stop listing the events that could not be removed from a calendar, once you have deleted them
    Dismiss {
        /// The key that `calendars status` lists them under
        key: String,
        #[command(flatten)]
        records: Records,
    },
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
                let (context, businesses) =
                    records.job_context(orbit_hooks_app::App::new()).await?;
                let failed = sync_all(&context, true).await.map_err(Error::msg)?;
                show(&businesses, &format).await?;
                ensure!(
                    failed.is_empty(),
                    "these calendars did not sync in full, and keep their last busy times: {}",
                    failed.join(", ")
                );
                Ok(())
            }
            Self::Status(Report { format, records }) => {
                show(&records.businesses().await?, &format).await
            }
            Self::Dismiss { key, records } => {
                let (businesses, _) = records.open_to_change().await?;
                let dismissed = calendars::dismiss_remaining(&businesses, &key).await?;
                ensure!(
                    dismissed > 0,
                    "`calendars status` lists no event that is left for you in `{key}`"
                );
                output::line(format_args!(
                    "Dismissed {}.",
                    output::count(dismissed, "event")
                ));
                Ok(())
            }
            Self::Preview(preview) => preview.run(),
            Self::Find { key, report } => {
                let (context, businesses) = report
                    .records
                    .job_context(orbit_hooks_app::App::new())
                    .await?;
                let calendar = businesses
                    .config()
                    .calendars()
                    .get(&key)
                    .filter(|it| it.kind == CalendarKind::Caldav);
                let found = find_in_account(
                    &context,
                    calendar.with_context(|| format!("config has no CalDAV calendar `{key}`"))?,
                )
                .await;
                let rows = found
                    .map_err(Error::msg)?
                    .into_iter()
                    .map(|(name, url)| json!({ "name": name, "url": url.as_str() }));
                report.format.list(
                    rows.collect(),
                    &["name", "url"],
                    "The account has no calendar.",
                );
                Ok(())
            }
        }
    }
}

async fn show(businesses: &Businesses, format: &Format) -> Result<()> {
    let config = businesses.config();
    let statuses = calendars::statuses(businesses).await?;
    let remaining = calendars::remaining_events(businesses).await?;
    let remaining_in = |key: &str| {
        remaining
            .iter()
            .filter(|it| it.calendar == key)
            .collect::<Vec<_>>()
    };
    let mut rows = Vec::new();
    let mut notes = Vec::new();
    for (key, calendar) in config.calendars() {
        let agent = &config.agents[&calendar.agent];
        let status = statuses.iter().find(|it| it.calendar == *key);
        let stale =
            status.filter(|it| it.error.is_some() || it.is_stale(businesses.clock().real()));
        notes.extend(stale.map(|it| {
            format!(
                "{key}: stale since {}: {}",
                output::local(agent, it.stale_since()),
                it.why_stale()
            )
        }));
        let unreadable = status.map_or(&[][..], |it| &it.unreadable);
        notes.extend(unreadable.iter().map(|problem| format!("{key}: {problem}")));
        let mut conflicts = Vec::new();
        for it in calendars::conflicts(businesses, key).await? {
            let description = it.description();
            let start = output::local(agent, it.start);
            notes.push(format!(
                "{key}: conflict with {} on {start}. {description}",
                it.confirmation
            ));
            conflicts.push(json!({
                "kind": it.kind, "confirmation": it.confirmation, "start": it.start, "description": description,
            }));
        }
        let synced_at = status.and_then(|it| it.synced_at);
        rows.push(json!({
            "calendar": key, "agent": agent.id, "staff": calendar.staff, "in_config": true,
            "last_success": synced_at, "synced": synced_at.map_or("never".into(), |at| output::local(agent, at)),
            "stale": stale.is_some(), "stale_since": stale.map(|it| it.stale_since()),
            "error": stale.map(|it| it.why_stale()), "unreadable": unreadable, "conflicts": conflicts,
            "remaining": remaining_in(key),
        }));
    }
    let dropped: BTreeMap<_, _> = remaining
        .iter()
        .map(|it| (&it.calendar, &it.agent))
        .collect();
    for (key, agent) in dropped
        .into_iter()
        .filter(|(key, _)| !config.calendars().contains_key(*key))
    {
        rows.push(json!({
            "calendar": key, "agent": agent, "staff": null, "in_config": false,
            "last_success": null, "synced": "not in config", "stale": false, "stale_since": null,
            "error": null, "unreadable": [], "conflicts": [], "remaining": remaining_in(key),
        }));
    }
    notes.extend(remaining.iter().map(ToString::to_string));
    if remaining.iter().any(|it| it.obstacle.is_some()) {
        notes.push(
            "Once you have, run `orbit-hooks calendars dismiss KEY` to stop listing them.".into(),
        );
    }
    format.list(
        rows,
        &["calendar", "agent", "staff", "synced", "stale"],
        "Config has no calendars.",
    );
    if !format.json {
        notes.iter().for_each(output::line);
    }
    Ok(())
}

impl Preview {
    fn run(self) -> Result<()> {
        let zone = TimeZone::get(&self.time_zone).map_err(|_| {
            anyhow!(
                "`{}` is not a time zone such as America/New_York",
                self.time_zone
            )
        })?;
        let from = self
            .from
            .unwrap_or_else(|| zone.to_datetime(Timestamp::now()).date());
        let to = self
            .to
            .map_or_else(|| from.checked_add(jiff::Span::new().days(30)), Ok)?;
        ensure!(from <= to, "--to is before --from");
        let mut reader = IcsReader::new(
            zone.to_timestamp(from.into())?..zone.to_timestamp(to.tomorrow()?.into())?,
            zone.clone(),
            self.email,
        );
        let read = reader
            .read(&decode_text(&read_bytes(&self.file)?))
            .and_then(|()| reader.finish());
        let snapshot = read.map_err(|cause| anyhow!("{}: {cause}", self.file))?;
        snapshot
            .unreadable
            .iter()
            .for_each(|problem| eprintln!("warning: {problem}"));
        let local = |instant: Timestamp| {
            instant
                .display_with_offset(zone.to_offset(instant))
                .to_string()
        };
        let rows = snapshot
            .busy
            .iter()
            .map(|it| json!({ "start": local(it.start), "end": local(it.end) }));
        self.format
            .list(rows.collect(), &["start", "end"], "No busy times.");
        Ok(())
    }
}
