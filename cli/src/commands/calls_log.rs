use anyhow::{Result, bail};
use jiff::{SignedDuration, Timestamp};
use orbit_hooks_handlers::{
    Agent,
    calls_log::{LoggedCall, Step, logged_call, logged_calls},
};
use serde_json::{Value, json};

use crate::{
    options::{self, Records},
    output::{self, Format, cell},
};

#[derive(clap::Subcommand)]
pub(crate) enum Calls {
    /// List the logged calls, newest first
    List {
        /// Only those of the last so many days
        #[arg(long)]
        days: Option<u16>,
        /// Only callers who wanted a time and left without one
        #[arg(long)]
        ring_back: bool,
        #[command(flatten)]
        options: Options,
    },
    /// Show each tool that one call used, and how that ended
    Show {
        /// Orbitali's id for the call, as `list` shows it
        id: String,
        #[command(flatten)]
        options: Options,
    },
}

#[derive(clap::Args)]
pub(crate) struct Options {
    /// This business's only
    #[arg(long)]
    agent: Option<String>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    records: Records,
}

fn in_words(step: &Step) -> String {
    let reason = step
        .reason
        .as_ref()
        .map(|reason| format!(" ({reason})"))
        .unwrap_or_default();
    format!("{}: {}{reason}", step.tool, cell(&json!(step.outcome)))
}

fn row(agent: &Agent, (call, ring_back): &(LoggedCall, bool), format: &Format) -> Value {
    let step = |it: &Step| match format.json {
        true => json!({ "at": it.at, "tool": it.tool, "outcome": it.outcome, "reason": it.reason }),
        false => in_words(it).into(),
    };
    json!({
        "id": call.id, "agent": call.agent, "at": if format.json { call.at.to_string() } else { output::local(agent, call.at) },
        "phone": call.caller, "ring_back": ring_back, "tools": call.steps.iter().map(step).collect::<Vec<_>>(),
    })
}

impl Calls {
    pub(crate) async fn run(self) -> Result<()> {
        let (Self::List { options, .. } | Self::Show { options, .. }) = &self;
        let businesses = options.records.businesses().await?;
        let format = &options.format;
        let agents = options::agents(businesses.config(), options.agent.as_deref())?;
        match &self {
            Self::List {
                days, ring_back, ..
            } => {
                let since = days.map_or(Timestamp::UNIX_EPOCH, |days| {
                    businesses.clock().business() - SignedDuration::from_hours(24 * i64::from(days))
                });
                let mut rows = Vec::new();
                for agent in &agents {
                    let calls = logged_calls(&businesses, agent, &(since..Timestamp::MAX)).await?;
                    rows.extend(
                        calls
                            .iter()
                            .filter(|(_, marked)| *marked || !ring_back)
                            .map(|call| row(agent, call, format)),
                    );
                }
                let none = if agents.iter().any(|agent| agent.logs_calls()) {
                    "No calls."
                } else {
                    "No calls. To log them, set log_calls = true in config."
                };
                format.list(
                    rows,
                    &["id", "agent", "at", "phone", "ring_back", "tools"],
                    none,
                );
                Ok(())
            }
            Self::Show { id, .. } => {
                for agent in agents {
                    if let Some(call) = logged_call(&businesses, agent, id.trim()).await? {
                        format.record(&row(agent, &call, format));
                        return Ok(());
                    }
                }
                bail!("the calls log has no call `{id}`")
            }
        }
    }
}
