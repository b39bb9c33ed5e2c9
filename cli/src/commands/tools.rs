use anyhow::Result;
use orbit_hooks_app::App;
use orbit_hooks_protocol::VoicePlatform;
use serde_json::json;

use crate::{
    options::{self},
    output::Format,
    project::ConfigFolder,
    vendors::{retell_tool, vapi_function},
    wire::platform_named,
};

#[derive(clap::Subcommand)]
pub(crate) enum Tools {
    /// List the tools. --json gives the definitions that a platform's dashboard asks for
    List {
        /// This agent's only
        #[arg(long)]
        agent: Option<String>,
        /// orbitali, retell or vapi
        #[arg(long, default_value = "orbitali", value_parser = platform_named)]
        platform: VoicePlatform,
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
            platform,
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
            .map(|definition| match platform {
                VoicePlatform::Orbitali => json!(definition),
                VoicePlatform::Retell => retell_tool(definition),
                VoicePlatform::Vapi => vapi_function(definition),
            })
            .collect();
        format.list(rows, &["name", "description"], "No agent lists a tool.");
        Ok(())
    }
}
