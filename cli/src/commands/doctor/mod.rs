//! Checks a deployment from outside. It books nothing and queues no event.

pub(super) mod findings;
mod forwards;
mod pings;
mod requests;
mod server;
mod stack;
mod vendors;

use anyhow::{Result, ensure};
use orbit_hooks_app::App;
use orbit_hooks_handlers::Config;

use self::findings::Findings;
use crate::{
    output::{self, Format, count},
    project::ConfigFolder,
    stack::StackOrServer,
    vendors::Timeout,
};

#[derive(clap::Args)]
pub(crate) struct Doctor {
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    config: ConfigFolder,
    #[command(flatten)]
    deployed: StackOrServer,
    #[command(flatten)]
    timeout: Timeout,
}

impl Doctor {
    pub(crate) async fn run(self, app: App) -> Result<()> {
        // The folder may hold the very config whose forwards are held, and then that is what to explain.
        let project = self
            .config
            .project_despite(app, Config::forwards_without_agents)?;
        let stack = self.deployed.open().await?;
        let mut findings = Findings {
            rows: Vec::new(),
            aloud: !self.format.json,
            stack: stack.name.clone(),
            is_server: stack.server_data().is_some(),
        };
        let project = if findings.is_server {
            server::check(&stack, &project, &mut findings).await;
            project
        } else {
            let project = stack::check(&stack, &project, &mut findings)
                .await
                .unwrap_or(project);
            forwards::check(&stack, &project, &mut findings).await;
            project
        };
        vendors::check(&stack, &project, &self.timeout, &mut findings).await;
        let failed = findings
            .rows
            .iter()
            .filter(|row| row["result"] == "failed")
            .count();
        if self.format.json {
            output::json(&findings.rows.into());
        }
        ensure!(failed == 0, "{} failed", count(failed, "check"));
        Ok(())
    }
}
