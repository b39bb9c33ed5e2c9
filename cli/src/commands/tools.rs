use anyhow::Result;
use orbit_hooks_handlers::tool_definitions;
use serde_json::json;

use crate::{
    options::{self, ConfigFolder},
    output::Format,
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
    pub(crate) fn run(self) -> Result<()> {
        let Self::List { agent, format, config } = self;
        let config = config.load()?;
        let definitions = tool_definitions(&config, &options::agents(&config, agent.as_deref())?);
        let rows = definitions.iter().map(|definition| json!(definition)).collect();
        format.list(rows, &["name", "description"], "No agent lists a tool.");
        Ok(())
    }
}
