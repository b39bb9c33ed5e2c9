use anyhow::{Result, anyhow};
use jiff::Timestamp;
use orbit_hooks_app::{App, StartError, hooks::AppHooks};
use orbit_hooks_handlers::{Config, Problem, check_app, prompts::preview};
use serde_json::{Map, json};

use crate::{
    options,
    output::{self, Format},
    project::{ConfigFolder, Project},
};

#[derive(clap::Args)]
pub(crate) struct Check {
    #[command(flatten)]
    config: ConfigFolder,
    /// Show this agent's prompt only
    #[arg(long)]
    agent: Option<String>,
    /// Render as at this time
    #[arg(long, value_name = "RFC3339")]
    now: Option<Timestamp>,
    /// Render for a caller who has a name and a booking
    #[arg(long)]
    returning: bool,
    /// Show no prompts
    #[arg(long, short, conflicts_with = "json")]
    quiet: bool,
    #[command(flatten)]
    format: Format,
}

impl Check {
    pub(crate) fn run(self, app: App) -> Result<()> {
        let Project {
            app,
            config,
            warnings,
            ..
        } = self.config.project(app.clone()).inspect_err(|error| {
            if self.format.json {
                let mut errors = Config::read(&self.config.folder)
                    .map_or_else(|found| found.0, |read| check_app(&read, &app).errors);
                if error.is::<StartError>() {
                    errors = vec![Problem::new("(the app)", None, error.to_string())];
                }
                output::json(&json!({ "errors": errors, "warnings": [], "agents": {} }));
            }
        })?;
        let Some(config) = config else {
            if self.format.json {
                output::json(&json!({ "errors": [], "warnings": [], "agents": {} }));
            }
            eprintln!(
                "The app is valid: {}, and no config.",
                output::count(app.tools().count(), "tool")
            );
            return Ok(());
        };
        let mut prompts = Map::new();
        for agent in options::agents(&config, self.agent.as_deref())? {
            let rendered = preview(
                &config,
                agent,
                self.now.unwrap_or_else(Timestamp::now),
                self.returning,
            );
            let rendered = rendered.map_err(|problem| anyhow!(self.config.describe(&problem)))?;
            let prints = !self.quiet && !self.format.json;
            if prints {
                let greeting = rendered.greeting.as_deref().unwrap_or("(none)");
                output::line(format_args!("=== {}: greeting\n{greeting}\n", agent.id));
                output::line(format_args!(
                    "=== {}: prompt\n{}\n",
                    agent.id, rendered.prompt
                ));
            }
            let mut shown = json!(rendered);
            super::texts::preview(agent, prints, &mut shown);
            prompts.insert(agent.id.clone(), shown);
        }
        if self.format.json {
            output::json(&json!({ "errors": [], "warnings": warnings, "agents": prompts }));
        }
        for warning in &warnings {
            eprintln!("warning: {}", self.config.describe(warning));
        }
        eprintln!(
            "{} is valid: {}.",
            self.config.folder.display(),
            output::count(config.agents.len(), "agent")
        );
        Ok(())
    }
}
