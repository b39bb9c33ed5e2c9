//! The `texts` commands, and what texts add to `check`, `play`, `serve`, `connect` and `doctor`.

use std::{collections::BTreeSet, path::Path, sync::Arc};

use anyhow::{Context as _, Error, Result, ensure};
use orbit_hooks_app::{App, Context, hooks::SecretReader};
use orbit_hooks_backend::{Secrets, Stage};
use orbit_hooks_backend_local::LocalSecrets;
use orbit_hooks_handlers::{
    Agent, Config, bookings,
    speech::Confirmation,
    texts::{self, API_KEY, send_due_texts},
};
use serde_json::{Value, json};

use super::doctor::findings::Findings;
use crate::{
    options::{self, Records},
    output::{self, Format, cell},
    project::Project,
    stack::{Stack, StoredSecret},
    vendors::{Orbit, Timeout, Vendor},
};

#[derive(clap::Subcommand)]
pub(crate) enum Texts {
    /// Show each text as waiting, sent, delivered, failed or withheld, and why
    List {
        /// How many of each business's newest to show
        #[arg(long, default_value_t = 200)]
        limit: usize,
        /// This business's only
        #[arg(long)]
        agent: Option<String>,
        #[command(flatten)]
        format: Format,
        #[command(flatten)]
        records: Records,
    },
    /// Send the reminders and waiting texts that are due now, as the scheduled job does
    Remind(Records),
}

impl Texts {
    pub(crate) async fn run(self) -> Result<()> {
        match self {
            Self::List {
                limit,
                agent,
                format,
                records,
            } => {
                let businesses = &records.businesses().await?;
                let mut rows = Vec::new();
                for agent in options::agents(businesses.config(), agent.as_deref())? {
                    let row = async |text: texts::TextStatus| {
                        let confirmation = Confirmation::heard(&text.confirmation)
                            .ok_or(orbit_hooks_app::records::Error::Damaged)?;
                        let mut row = json!(text);
                        row["phone"] = row
                            .as_object_mut()
                            .and_then(|row| row.shift_remove("to"))
                            .into();
                        if text.to.is_none() {
                            // An earlier release did not note the number, and a change may have replaced it since.
                            let has_gone = ["sent", "delivered", "unknown"].contains(&text.state);
                            let booking = bookings::read_booking(businesses, &confirmation).await?;
                            row["phone"] = json!(
                                booking
                                    .filter(|it| !has_gone || it.revision == 0)
                                    .and_then(|it| it.owner)
                            );
                        }
                        row["agent"] = agent.id.as_str().into();
                        row["when"] = output::local(agent, text.at).into();
                        Ok::<_, Error>(row)
                    };
                    rows.extend(
                        futures_util::future::try_join_all(
                            texts::list(businesses, agent, limit)
                                .await?
                                .into_iter()
                                .map(row),
                        )
                        .await?,
                    );
                }
                format.list(
                    rows,
                    &[
                        "agent",
                        "when",
                        "confirmation",
                        "phone",
                        "kind",
                        "state",
                        "reason",
                    ],
                    "No texts.",
                );
            }
            Self::Remind(records) => {
                let app = match records.local_folder() {
                    Some(data) => printing_without_a_key(App::new(), data).await?,
                    None => App::new(),
                };
                let tally = send_due_texts(&records.job_context(app).await?.0)
                    .await
                    .map_err(Error::msg)?;
                eprintln!(
                    "{} went out, {} refused, {} left waiting. For the reasons, see: {} texts list",
                    output::count(tally.sent, "text"),
                    tally.refused,
                    tally.waiting,
                    output::program()
                );
            }
        }
        Ok(())
    }
}

/// Gives the worker the API key, unless it has one: that may be a narrower key, made just for texts.
pub(super) async fn connect(
    stack: &Stack,
    project: &Project,
    timeout: &Timeout,
    dry_run: bool,
) -> Result<()> {
    if !project.businesses().any(uses_orbit) {
        return Ok(());
    }
    let stored = texting_key(stack);
    let is_set = stored.exists().await?;
    if !is_set && let Some(key) = Vendor::Orbit.key() {
        output::line(format_args!(
            "Texts: ORBIT_API_KEY goes into the secret {}",
            stored.id
        ));
        if dry_run {
            return Ok(());
        }
        stored.set(&key).await?;
    }
    check_senders(stack, project, timeout)
        .await
        .map(drop)
        .context("texts cannot be sent")
}

/// For `doctor`.
pub(super) async fn diagnose(
    stack: &Stack,
    project: &Project,
    timeout: &Timeout,
    findings: &mut Findings,
) {
    if project.businesses().any(uses_orbit) {
        let fix = "check `from` under texts, and store the right key with orbit-hooks secret set orbit_api --stack STACK";
        findings.check(
            "Orbit takes the key and the senders of texts",
            check_senders(stack, project, timeout).await,
            fix,
        );
    }
}

fn uses_orbit(agent: &Agent) -> bool {
    agent.sends_texts() || agent.alerts().is_some()
}

fn texting_key(stack: &Stack) -> StoredSecret {
    stack.named_secret(SecretReader::Worker, API_KEY)
}

/// Asks Orbit with the stack's own key, so that this tests the key too. It sends nothing.
async fn check_senders(stack: &Stack, project: &Project, timeout: &Timeout) -> Result<String> {
    let Some(numbers) = Orbit::with_key(texting_key(stack).current().await?, timeout)?
        .numbers()
        .await?
    else {
        return Ok(
            "Orbit does not list this key's numbers, so the senders were not checked".into(),
        );
    };
    let is_owned = |from: &str| {
        numbers
            .iter()
            .flat_map(|it| it.as_object())
            .flatten()
            .any(|(_, value)| cell(value) == from)
    };
    let senders = project
        .businesses()
        .flat_map(|agent| {
            [
                agent.texts().map(|it| &it.from),
                agent.alerts().map(|it| &it.from),
            ]
        })
        .filter_map(|from| from?.as_deref());
    // A sender that is a name is registered elsewhere.
    let foreign: BTreeSet<_> = senders
        .filter(|from| from.starts_with('+') && !is_owned(from))
        .collect();
    ensure!(
        foreign.is_empty(),
        "the Orbit account has no number {}",
        Vec::from_iter(foreign).join(", ")
    );
    Ok(String::new())
}

/// With no key among the local secrets, texts are printed and not sent.
pub(super) async fn printing_without_a_key(app: App, data: &Path) -> Result<App> {
    let key = LocalSecrets::new(data)
        .fetch(
            &format!("{}{}", LocalSecrets::PREFIX, texts::API_KEY),
            Stage::Current,
        )
        .await?;
    Ok(if key.is_some_and(|key| key.value().is_ok()) {
        app
    } else {
        printing(app)
    })
}

pub(super) fn printing(app: App) -> App {
    app.state(texts::SendTextsWith::stdout())
}

/// For `play`, whose `worker` prints texts.
pub(super) async fn confirm(worker: &Context, confirmation: &str) -> Result<()> {
    let Ok(config) = worker.state::<Arc<Config>>() else {
        return Ok(());
    };
    for agent in config.agents.keys() {
        texts::send_confirmation(worker, agent, confirmation)
            .await
            .map_err(Error::msg)?;
    }
    Ok(())
}

/// For `check`: prints each text for a made-up booking if asked to, and adds them to `shown`.
pub(super) fn preview(agent: &Agent, prints: bool, shown: &mut Value) {
    if !agent.sends_texts() {
        return;
    }
    let texts = texts::preview(agent);
    if prints {
        for (kind, text) in &texts {
            output::line(format_args!("=== {}: {kind} text\n{text}\n", agent.id));
        }
    }
    shown["texts"] = texts.into_iter().collect();
}
