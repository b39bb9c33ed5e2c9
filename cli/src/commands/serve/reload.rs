//! Takes up a config folder's changes while `serve` runs.

mod removed;
mod settle;

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use async_trait::async_trait;
use orbit_hooks_app::{
    App, Error,
    hooks::{AppHooks, Deployment, Reload},
    log::TARGET,
};
use orbit_hooks_handlers::{Config, Files};
use tokio::sync::watch;

use self::settle::Settling;
use crate::project::{ConfigFolder, Project};

/// The files are read, since no kind of notification works on every disk and with every editor.
const POLL: Duration = Duration::from_millis(250);

/// The last app whose config had no mistake.
#[derive(Clone)]
pub(super) struct LastGood(watch::Receiver<App>);

impl LastGood {
    /// Starts to watch `folder`. `built` is the app without a config, and `running` has the folder's.
    pub(super) fn watch(folder: ConfigFolder, built: App, running: App) -> Self {
        let mut tried = files_of(&running);
        let (good, receiver) = watch::channel(running);
        std::thread::spawn(move || {
            let read = || Files::read(&folder.folder).ok();
            let mut settling = Settling::new(tried.clone(), Instant::now());
            while !good.is_closed() {
                std::thread::sleep(POLL);
                let files = read();
                if !settling.has_settled(&files, Instant::now())
                    || files == tried
                    || folder.is_absent()
                {
                    continue;
                }
                let project = folder.project(built.clone());
                // That read the files again, and another copy may have begun in between.
                let checked = project
                    .as_ref()
                    .map_or_else(|_| read(), |project| files_of(&project.app));
                if checked != files {
                    continue;
                }
                tried = files;
                match project {
                    Ok(project) => {
                        let former = good.send_replace(project.app.clone());
                        report_reload(&folder, &former, &project);
                    }
                    Err(error) => {
                        eprintln!("error: {error:#}\nStill serving the last good config.");
                        tracing::error!(target: TARGET, message = "the config did not load", metric.ConfigFailures = 1);
                    }
                }
            }
        });
        Self(receiver)
    }
}

fn files_of(app: &App) -> Option<Files> {
    app.get_state::<Arc<Config>>()
        .map(|config| config.files().clone())
}

fn report_reload(folder: &ConfigFolder, former: &App, project: &Project) {
    let mut lines: Vec<_> = project
        .warnings
        .iter()
        .map(|it| format!("warning: {}", folder.describe(it)))
        .collect();
    lines.push(format!("Reloaded {}.", folder.folder.display()));
    if let Some((old, new)) = files_of(former).zip(files_of(&project.app)) {
        lines.extend(
            removed::between(&old, &new)
                .iter()
                .map(|what| format!("  removed {what}")),
        );
    }
    eprintln!("{}", lines.join("\n"));
}

#[async_trait]
impl Reload for LastGood {
    fn max_age(&self) -> Duration {
        Duration::ZERO
    }

    async fn newer(&self, deployment: Deployment<'_>) -> Result<Option<App>, Error> {
        let good = self.0.borrow();
        let config = |app: &App| app.get_state::<Arc<Config>>().map(Arc::as_ptr);
        Ok((config(&good) != config(deployment.running)).then(|| good.clone()))
    }
}
