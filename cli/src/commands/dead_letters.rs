use anyhow::{Result, ensure};
use orbit_hooks_app::{
    App,
    hooks::AppHooks,
    log,
    records::{
        Records as Table,
        ledger::{self, Ledger},
    },
};
use orbit_hooks_backend::{DeadLetter, QueuedEvent};
use orbit_hooks_handlers::{Config, roles};
use serde_json::{Value, json};

use crate::{
    options::{Location, Records},
    output::{Format, count},
};

#[derive(clap::Subcommand)]
pub(crate) enum DeadLetters {
    /// Show what failed and why, without payloads
    List {
        #[command(flatten)]
        format: Format,
        #[command(flatten)]
        records: Records,
    },
    /// Queue dead letters again. A destination that already took an event does not get it twice
    Redrive {
        /// Ids from `list` [default: all]
        ids: Vec<String>,
        #[command(flatten)]
        location: Location,
    },
    /// Delete dead letters for good
    Discard {
        /// Ids from `list`
        #[arg(required = true)]
        ids: Vec<String>,
        #[command(flatten)]
        location: Location,
    },
}

impl DeadLetters {
    pub(crate) async fn run(self) -> Result<()> {
        let (done, found, ids) = match self {
            Self::List { format, records } => {
                let (table, backend) = records.table_without_config().await?;
                // Config adds only details to an event, and none of those is shown.
                let worker = roles::worker(Config::empty().into()).finish()?;
                let mut rows = Vec::new();
                for letter in backend.dead_letters()?.list().await? {
                    rows.push(describe(&table, &worker, &letter).await);
                }
                format.list(
                    rows,
                    &["id", "received_at", "source", "type", "event_id", "reason"],
                    "No dead letters.",
                );
                return Ok(());
            }
            Self::Redrive { ids, location } => {
                let only = Some(ids.as_slice()).filter(|ids| !ids.is_empty());
                (
                    "Queued",
                    location
                        .open_to_change()
                        .await?
                        .dead_letters()?
                        .redrive(only)
                        .await?,
                    ids,
                )
            }
            Self::Discard { ids, location } => (
                "Deleted",
                location
                    .open_to_change()
                    .await?
                    .dead_letters()?
                    .discard(&ids)
                    .await?,
                ids,
            ),
        };
        eprintln!("{done} {}.", count(found, "dead letter"));
        ensure!(
            found >= ids.len(),
            "{} named no dead letter",
            count(ids.len() - found, "id")
        );
        Ok(())
    }
}

async fn describe(table: &Table, worker: &App, letter: &DeadLetter) -> Value {
    let mut row = json!({
        "id": letter.id, "received_at": null, "source": null, "type": null, "event_id": null,
        "correlation_id": null, "reason": null,
    });
    let event = QueuedEvent::decode(&letter.message).and_then(|queued| {
        row["received_at"] = format!("{:.0}", queued.received_at).into();
        row["source"] = queued.source.as_str().into();
        row["correlation_id"] = queued.correlation_id.as_str().into();
        worker.event_in(&queued)
    });
    let unrecorded =
        || "none was recorded: search the worker's log for the correlation id".to_owned();
    let reason = match event {
        Ok(Some(event)) => {
            row["type"] = log::safe(event.name()).into();
            row["event_id"] = log::safe(&event.id).into();
            match Ledger::of(table, event.origin.name(), &event.id, ledger::DEFAULT_DAYS)
                .progress()
                .await
            {
                Ok(Some(progress)) if progress.finished => {
                    "another copy has since been published".into()
                }
                Ok(progress) => progress
                    .and_then(|progress| progress.failure)
                    .unwrap_or_else(unrecorded),
                Err(error) => error.to_string(),
            }
        }
        Ok(None) => unrecorded(),
        Err(failure) => failure.0,
    };
    row["reason"] = reason.into();
    row
}
