//! Changes a deployed stack's config, with no build.

mod changes;

use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail, ensure};
use jiff::Timestamp;
use orbit_hooks_app::{
    App, ToolError,
    hooks::{AppHooks, ToolSpec},
    records::Record,
};
use orbit_hooks_backend::random_id;
use orbit_hooks_handlers::{
    Config,
    calls::fingerprint,
    stored_config::{Bundle, History, Push, Question},
};
use serde_json::json;

use crate::{
    output::{self, Format},
    project::ConfigFolder,
    stack::{Deployed, LiveConfig, Stack},
};

#[derive(clap::Subcommand)]
pub(crate) enum ConfigCommand {
    /// Check the config folder, show what changes, and store it. It is in use within 60 seconds
    Push(Folder),
    /// Show how the config folder differs from the live config
    Diff(Folder),
    /// List the versions that have been pushed
    History {
        #[command(flatten)]
        format: Format,
        #[command(flatten)]
        deployed: Deployed,
    },
    /// Make an earlier version live again
    Rollback {
        /// From `history`. 0 is the config in the deployed code [default: the one that was live before]
        version: Option<u32>,
        #[command(flatten)]
        deployed: Deployed,
    },
}

#[derive(clap::Args)]
pub(crate) struct Folder {
    #[command(flatten)]
    config: ConfigFolder,
    #[command(flatten)]
    deployed: Deployed,
}

/// A stack's config as it stood when the command began.
struct Remote {
    stack: Stack,
    history: History,
    latest: Record<Push>,
    live: LiveConfig,
    /// The command line's app, with a stand-in for each deployed tool that it does not have itself.
    app: App,
}

impl ConfigCommand {
    pub(crate) async fn run(self, app: App) -> Result<()> {
        match self {
            Self::Push(folder) => {
                let (remote, config) = folder.open(app).await?;
                if !remote.show_changes(&config).await? && remote.live.problem.is_none() {
                    eprintln!("Nothing was pushed.");
                    return Ok(());
                }
                let files = Bundle::store(&remote.history.0, &config)
                    .await
                    .context("nothing was pushed")?;
                remote.publish(Some(files), None).await
            }
            Self::Diff(folder) => {
                let (remote, config) = folder.open(app).await?;
                remote.show_changes(&config).await.map(drop)
            }
            Self::History { format, deployed } => {
                Remote::open(&deployed, app).await?.list(&format).await
            }
            Self::Rollback { version, deployed } => {
                Remote::open(&deployed, app).await?.roll_back(version).await
            }
        }
    }
}

impl Folder {
    async fn open(&self, app: App) -> Result<(Remote, Arc<Config>)> {
        // A mistake that needs no stack to find is reported before AWS is asked anything.
        let problems = self.config.read()?.forwards_without_agents();
        ensure!(problems.is_empty(), self.config.error(&problems));
        let remote = Remote::open(&self.deployed, app).await?;
        let project = self.config.project(remote.app.clone())?;
        project
            .warnings
            .iter()
            .for_each(|warning| eprintln!("warning: {}", self.config.describe(warning)));
        Ok((remote, project.config.context("there is no config")?))
    }
}

impl Remote {
    async fn open(deployed: &Deployed, mut app: App) -> Result<Self> {
        let stack = deployed.open().await?;
        let history = stack.config_history()?;
        // Before the function is asked, so that a push between the two is noticed when ours is stored.
        let latest = history.latest().await?;
        let live = stack.ask_about_config(&Question::default()).await?;
        if let Some(problem) = &live.problem {
            eprintln!(
                "warning: the stack cannot use the last push, and runs {}: {problem}",
                live.name()
            );
        }
        for name in &live.answer.tools {
            if app.tools().all(|tool| tool.name != *name) {
                let spec = ToolSpec::new(
                    name,
                    "A tool in the deployed code.",
                    json!({ "type": "object" }),
                );
                app = app.dynamic_tool(spec, async |_, _| {
                    Err(ToolError::invalid("It runs only in the stack."))
                });
            }
        }
        Ok(Self {
            stack,
            history,
            latest,
            live,
            app,
        })
    }

    /// Returns whether there are any.
    async fn show_changes(&self, new: &Arc<Config>) -> Result<bool> {
        let old = Arc::new(self.stack.config_version(self.live.answer.version).await?);
        if fingerprint(&old) == fingerprint(new) {
            eprintln!(
                "The stack `{}` runs this config already: it is {}.",
                self.stack.name,
                self.live.name()
            );
            return Ok(false);
        }
        output::line(changes::diff(old.files(), new.files(), &self.live.name()).trim_end());
        for warning in changes::warnings(&self.stack, &self.app, &old, new).await? {
            eprintln!("warning: {}", output::for_this_program(&warning));
        }
        Ok(true)
    }

    async fn publish(&self, files: Option<Bundle>, restores: Option<u32>) -> Result<()> {
        ensure!(
            !self.stack.is_being_deployed,
            "nothing was changed: the stack is being deployed. Try again after that"
        );
        let trial = self
            .stack
            .ask_about_config(&Question {
                try_config: files.clone(),
                copy_deployed: false,
            })
            .await?;
        if let Some(cause) = trial.answer.refusal {
            bail!(
                "nothing was changed, because the deployed code cannot run this config: {cause}. Deploy newer code first"
            );
        }
        let version = self.latest.value.as_ref().map_or(0, |push| push.version) + 1;
        let over = trial.answer.deployed;
        let replaces = self.live.answer.version;
        let push = Push {
            version,
            id: random_id(),
            at: Timestamp::now(),
            over,
            files,
            replaces,
            restores,
        };
        ensure!(
            self.history.append(&self.latest, &push).await?,
            "nothing was changed, because someone else has just pushed. Compare with: orbit-hooks config diff"
        );
        eprintln!(
            "Stored version {version}. Every instance of `{}` uses it within 60 seconds.",
            self.stack.name
        );
        Ok(())
    }

    async fn roll_back(&self, version: Option<u32>) -> Result<()> {
        let live = self.live.answer.version;
        let previous = self.latest.value.as_ref().map(|push| {
            // A push that a deployment has replaced is itself what was live before.
            let replaced = live == 0 && push.files.is_some() && self.live.problem.is_none();
            if replaced {
                push.version
            } else {
                push.replaces
            }
        });
        let version = version
            .or(previous)
            .ok_or_else(|| anyhow!("nothing has been pushed to this stack"))?;
        let config = Arc::new(self.stack.config_version(version).await?);
        if !self.show_changes(&config).await? && self.live.problem.is_none() {
            return Ok(());
        }
        for problem in config.forwards_without_agents() {
            eprintln!(
                "warning: this version holds a forward's events as dead letters. {}",
                problem.message
            );
        }
        self.publish(
            self.history.get(version).await?.and_then(|push| push.files),
            Some(version),
        )
        .await
    }

    async fn list(&self, format: &Format) -> Result<()> {
        let live = &self.live.answer;
        let mut rows = vec![json!({
            "version": 0, "live": live.version == 0, "pushed_at": null, "fingerprint": live.deployed,
            "note": "in the deployed code",
        })];
        rows.extend(self.history.all().await?.iter().map(|push| {
            json!({
                "version": push.version,
                "live": push.version == live.version,
                "pushed_at": format!("{:.0}", push.at),
                "fingerprint": push.files.as_ref().map_or(&push.over, |files| &files.fingerprint),
                "note": push.restores.map(|version| format!("a rollback to {version}")),
            })
        }));
        rows.reverse();
        format.list(
            rows,
            &["version", "live", "pushed_at", "fingerprint", "note"],
            "",
        );
        Ok(())
    }
}
