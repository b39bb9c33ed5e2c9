//! The app that a command works on, together with its config if it has one.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Error, Result, anyhow, bail, ensure};
use orbit_hooks_app::{
    App,
    hooks::AppHooks,
    hosting::{ToolDefinition, probe, source_of},
};
use orbit_hooks_handlers::{
    Agent, CONFIG_FILE, Config, Problem, Report,
    bookings::agent_tool_definitions,
    calls::{fingerprint, needs_config},
    check_app,
};

use orbit_hooks_protocol::VoicePlatform;
use orbit_hooks_verify::Source;

const DEFAULT_FOLDER: &str = "config";

#[derive(Clone, clap::Args)]
pub(crate) struct ConfigFolder {
    /// The folder that holds agents.toml
    #[arg(long = "config", env = "ORBIT_HOOKS_CONFIG", default_value = DEFAULT_FOLDER, value_name = "FOLDER")]
    pub(crate) folder: PathBuf,
}

pub(crate) struct Project {
    /// Finished, so that it has config's tools and secrets too.
    pub(crate) app: App,
    pub(crate) config: Option<Arc<Config>>,
    pub(crate) warnings: Vec<Problem>,
    /// The app as the command line was given it.
    built: App,
}

impl ConfigFolder {
    /// Whether there is no config, and nobody named a folder that should have one.
    pub(crate) fn is_absent(&self) -> bool {
        self.folder == Path::new(DEFAULT_FOLDER) && !self.folder.join(CONFIG_FILE).exists()
    }

    /// The config alone, for commands that run none of the app's code.
    pub(crate) fn read(&self) -> Result<Config> {
        ensure!(
            self.folder.join(CONFIG_FILE).exists(),
            "there is no {CONFIG_FILE} in `{}`. Name its folder with --config, or run `orbit-hooks init`",
            self.folder.display()
        );
        Config::read(&self.folder).map_err(|problems| self.error(&problems.0))
    }

    /// Fails on the same mistakes as the functions' build and their start do.
    pub(crate) fn project(&self, app: App) -> Result<Project> {
        self.project_despite(app, |_| Vec::new())
    }

    /// As [`Self::project`], for a command that reports the errors which `tolerated` finds in its own way.
    pub(crate) fn project_despite(
        &self,
        app: App,
        tolerated: fn(&Config) -> Vec<Problem>,
    ) -> Result<Project> {
        let config = match app.get_state::<Arc<Config>>() {
            Some(embedded) if self.is_absent() => embedded.clone(),
            None if self.is_absent() && !needs_config(&app) => {
                return Ok(Project {
                    app: app.clone().check()?,
                    config: None,
                    warnings: Vec::new(),
                    built: app,
                });
            }
            _ => Arc::new(self.read()?),
        };
        let Report {
            mut errors,
            warnings,
        } = check_app(&config, &app);
        let tolerated = tolerated(&config);
        errors.retain(|error| !tolerated.contains(error));
        if !errors.is_empty() {
            return Err(self.error(&errors));
        }
        Project::new(app, config, warnings)
    }

    pub(crate) fn error(&self, problems: &[Problem]) -> Error {
        anyhow!(
            problems
                .iter()
                .map(|problem| self.describe(problem))
                .collect::<Vec<_>>()
                .join("\nerror: ")
        )
    }

    /// With the file's path from here, which a terminal can open.
    pub(crate) fn describe(&self, problem: &Problem) -> String {
        Problem {
            file: self.folder.join(&problem.file).display().to_string(),
            ..problem.clone()
        }
        .to_string()
    }
}

impl Project {
    fn new(built: App, config: Arc<Config>, warnings: Vec<Problem>) -> Result<Self> {
        let app = built
            .clone()
            .with(orbit_hooks_handlers::config(config.clone()))
            .check()?;
        Ok(Self {
            app,
            config: Some(config),
            warnings,
            built,
        })
    }

    /// The same app with another config.
    pub(crate) fn with_config(&self, config: Config) -> Result<Self> {
        Self::new(self.built.clone(), Arc::new(config), Vec::new())
    }

    /// The businesses in config. There are none without one.
    pub(crate) fn businesses(&self) -> impl Iterator<Item = &Agent> {
        self.config.iter().flat_map(|config| config.agents.values())
    }

    /// Fails, with the lines to add, unless `business` takes calls from `platform`.
    pub(crate) fn expect_on(platform: VoicePlatform, business: &Agent) -> Result<()> {
        let key = if platform == VoicePlatform::Vapi {
            "assistant_id"
        } else {
            "agent_id"
        };
        ensure!(
            platform == VoicePlatform::Orbitali || business.id_on(platform).is_some(),
            "`{id}` is not on {platform:?}. Add this to {CONFIG_FILE}, where any id will do for a trial:\n\n[agents.{id}.{}]\n{key} = \"...\"",
            platform.name(),
            id = business.id,
        );
        Ok(())
    }

    /// Orbitali, and each other platform that a business in config is on.
    pub(crate) fn platforms(&self) -> impl Iterator<Item = VoicePlatform> {
        let is_used = |it: &VoicePlatform| {
            *it == VoicePlatform::Orbitali
                || self.config.as_ref().is_some_and(|config| config.uses(*it))
        };
        VoicePlatform::ALL.into_iter().filter(is_used)
    }

    /// Whether `source` is one of [those](Self::platforms).
    pub(crate) fn is_on(&self, source: Source) -> bool {
        self.platforms().any(|it| source_of(it) == source)
    }

    /// Whether a platform should ask it for a prompt before each call.
    pub(crate) fn gives_prompts(&self) -> bool {
        self.config.is_some() || self.app.has_prompt()
    }

    /// Whether the secret `name` must have the form that Standard Webhooks asks for.
    pub(crate) fn signs_forwards(&self, name: &str) -> bool {
        self.config
            .iter()
            .flat_map(|config| config.forwards().values())
            .any(|forward| forward.secret == name)
    }

    /// The tools that `businesses` list. Without a config, every agent has all of the app's tools.
    pub(crate) fn tool_definitions(&self, businesses: &[&Agent]) -> Vec<ToolDefinition> {
        match self.config {
            Some(_) => agent_tool_definitions(&self.app, businesses),
            None => self
                .app
                .tools()
                .map(|tool| tool.definition(self.app.get_deadlines().tool_ms))
                .collect(),
        }
    }

    /// Fails unless a stack that gave `report` runs this config and has the tools that agents would call.
    pub(crate) fn expect_deployed(&self, report: Option<probe::Report>) -> Result<()> {
        let config = self.config.as_deref().map(fingerprint).unwrap_or_default();
        let Some(report) = report.filter(|report| report.config == config) else {
            bail!("runs another config")
        };
        let used = self.tool_definitions(&self.businesses().collect::<Vec<_>>());
        let in_rust = self
            .app
            .tools()
            .filter(|tool| tool.is_derived() && used.iter().any(|it| it.name == tool.name));
        let mut missing = in_rust.filter(|tool| {
            report
                .tools
                .as_ref()
                .is_some_and(|names| !names.contains(&tool.name))
        });
        missing.next().map_or(Ok(()), |tool| {
            bail!("runs code that lacks the tool `{}`", tool.name)
        })
    }
}
