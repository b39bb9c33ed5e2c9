//! Takes up a config folder's changes while `serve` runs.

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
use orbit_hooks_agent_config::{Config, Files};
use orbit_hooks_app::{App, Deployment, Error, Reload};
use tokio::sync::watch;

use crate::project::ConfigFolder;

/// The files are read, since no kind of notification works on every disk and with every editor.
const POLL: Duration = Duration::from_millis(250);

/// The last app whose config had no mistake.
#[derive(Clone)]
pub(super) struct LastGood(watch::Receiver<App>);

impl LastGood {
    /// Starts to watch `folder`. `built` is the app without a config, and `running` has the folder's.
    pub(super) fn watch(folder: ConfigFolder, built: App, running: App) -> Self {
        let mut tried = running.get_state::<Arc<Config>>().map(|config| config.files().clone());
        let (good, receiver) = watch::channel(running);
        std::thread::spawn(move || {
            let mut seen = tried.clone();
            while !good.is_closed() {
                std::thread::sleep(POLL);
                let files = Files::read(&folder.folder).ok();
                // An editor may save in several steps, so the files must be the same twice running.
                if std::mem::replace(&mut seen, files.clone()) != files
                    || files == tried
                    || folder.is_absent()
                {
                    continue;
                }
                tried = files;
                match folder.project(built.clone()) {
                    Ok(project) => {
                        drop(good.send_replace(project.app));
                        project
                            .warnings
                            .iter()
                            .for_each(|warning| eprintln!("warning: {}", folder.describe(warning)));
                        eprintln!("Reloaded {}.", folder.folder.display());
                    }
                    Err(error) => eprintln!("error: {error:#}\nStill serving the last good config."),
                }
            }
        });
        Self(receiver)
    }
}

#[async_trait]
impl Reload for LastGood {
    fn max_age(&self) -> Duration {
        Duration::ZERO
    }

    async fn newer(&self, deployment: Deployment<'_>) -> Result<Option<App>, Error> {
        let (good, config) = (self.0.borrow(), |app: &App| app.get_state::<Arc<Config>>().map(Arc::as_ptr));
        Ok((config(&good) != config(deployment.running)).then(|| good.clone()))
    }
}
