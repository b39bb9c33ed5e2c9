mod options;
mod orbit;
mod orbitali;
pub(super) mod platforms;

use anyhow::{Result, ensure};
use orbit_hooks_app::App;

use crate::{
    project::ConfigFolder,
    stack::StackOrServer,
    vendors::{EventNames, Orbit, Orbitali, Timeout, Vendor},
};

#[derive(clap::Args)]
pub(crate) struct Connect {
    /// [default: each whose API key is set, in ORBITALI_API_KEY, RETELL_API_KEY, VAPI_API_KEY or ORBIT_API_KEY]
    vendor: Option<Vendor>,
    /// Show what would change, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// One agent, by its key in config, its id on the platform, or its name in Orbitali
    #[arg(long)]
    agent: Option<String>,
    /// Orbitali: set an agent again although all that its API reports is right
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    events: EventNames,
    #[command(flatten)]
    config: ConfigFolder,
    #[command(flatten)]
    deployed: StackOrServer,
    #[command(flatten)]
    timeout: Timeout,
}

impl Connect {
    pub(crate) async fn run(self, app: App) -> Result<()> {
        let wanted = |vendor: Vendor| {
            self.vendor
                .map_or_else(|| vendor.has_key(), |named| named == vendor)
        };
        let orbitali = wanted(Vendor::Orbitali)
            .then(|| Orbitali::new(&self.timeout))
            .transpose()?;
        let orbit = wanted(Vendor::Orbit)
            .then(|| Orbit::new(&self.timeout))
            .transpose()?;
        let platforms: Vec<_> = [Vendor::Retell, Vendor::Vapi]
            .into_iter()
            .filter(|it| wanted(*it))
            .collect();
        ensure!(
            orbitali.is_some() || orbit.is_some() || !platforms.is_empty(),
            "set ORBITALI_API_KEY, RETELL_API_KEY, VAPI_API_KEY or ORBIT_API_KEY"
        );
        let events = self.events.resolve()?;
        let stack = self.deployed.open().await?;
        let options = options::Options {
            agent: self.agent.as_deref(),
            force: self.force,
            dry_run: self.dry_run,
            timeout: &self.timeout,
            data: &self.deployed.data,
        };
        if let Some(api) = orbitali {
            orbitali::connect(&self.config.project(app.clone())?, &options, &api, &stack).await?;
        }
        for vendor in platforms {
            let project = self.config.project(app.clone())?;
            // A key in the environment may be for other work.
            if self.vendor.is_some() || project.is_on(vendor.source()) {
                platforms::connect(vendor, &project, &options, &stack).await?;
            } else {
                eprintln!("No business in config is on {vendor:?}, so it is left alone.");
            }
        }
        // The smallest stack takes no events.
        if (self.vendor.is_some() || stack.takes_events())
            && let Some(api) = orbit
        {
            orbit::connect(&api, &stack, events, self.dry_run).await?;
            // Registering the endpoint needs no config, so a folder that has none is no error.
            if let Ok(project) = self.config.project(app) {
                super::texts::connect(&stack, &project, &self.timeout, self.dry_run).await?;
            }
        }
        if self.dry_run {
            eprintln!("This was a dry run: nothing was changed.");
        } else {
            eprintln!(
                "Connected. To check it all: {} doctor {}",
                crate::output::program(),
                stack.option()
            );
        }
        Ok(())
    }
}
