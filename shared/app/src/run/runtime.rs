use std::{sync::Arc, time::Duration};

use tokio::time::Instant;

use super::Host;
use crate::{
    app::App,
    calls::{CallerNumbers, Directory},
    context::{Context, Resources, SecretReader},
    deadline::Deadline,
    error::StartError,
    hooks_of_app::AppHooks,
};

/// A finished app, joined to its host.
pub(crate) struct Runtime {
    pub(crate) app: App,
    pub(crate) directory: Arc<dyn Directory>,
    resources: Arc<Resources>,
}

impl Runtime {
    pub(crate) fn start(app: App, host: &Host) -> Result<Self, StartError> {
        let app = app.finish()?;
        if host.store.is_none()
            && let Some(user) = app.table_user()
        {
            let fix = "Set TABLE_NAME on Lambda, or call Host::table in a server of your own";
            return Err(StartError(vec![format!(
                "{user} needs a table, and there is none. {fix}"
            )]));
        }
        let resources = Resources {
            state: app.state.clone(),
            declared_secrets: app.secrets.clone(),
            vault: host.vault.clone(),
            records: host.get_table(),
            clock: host.clock,
        };
        let directory = app
            .directory
            .clone()
            .unwrap_or_else(|| Arc::new(CallerNumbers));
        Ok(Self {
            app,
            directory,
            resources: Arc::new(resources),
        })
    }

    pub(crate) fn context(&self, reader: SecretReader, deadline: Deadline) -> Context {
        Context::new(&self.resources, reader, deadline)
    }
}

impl Host {
    /// Starts `app`, and gives what a job would get, for a command that does a job's work once.
    pub fn job_context(&self, app: App, time: Duration) -> Result<Context, StartError> {
        Ok(Runtime::start(app, self)?
            .context(SecretReader::Worker, Deadline::at(Instant::now() + time)))
    }
}
