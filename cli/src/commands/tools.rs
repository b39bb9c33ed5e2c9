use anyhow::Result;
use orbit_hooks_app::App;
use serde_json::json;

use crate::{
    options::{self},
    output::Format,
    project::ConfigFolder,
};

#[derive(clap::Subcommand)]
pub(crate) enum Tools {
    /// List the tools. --json gives the definitions that Orbitali's dashboard asks for
    List {
        /// This agent's only
        #[arg(long)]
        agent: Option<String>,
        #[command(flatten)]
        format: Format,
        #[command(flatten)]
        config: ConfigFolder,
    },
}

impl Tools {
    pub(crate) fn run(self, app: App) -> Result<()> {
        let Self::List {
            agent,
            format,
            config,
        } = self;
        let project = config.project(app)?;
        let businesses = project
            .config
            .as_ref()
            .map(|config| options::agents(config, agent.as_deref()));
        let definitions = project.tool_definitions(&businesses.transpose()?.unwrap_or_default());
        let rows = definitions
            .iter()
            .map(|definition| json!(definition))
            .collect();
        format.list(rows, &["name", "description"], "No agent lists a tool.");
        Ok(())
    }
}
