//! The app that is running, which a [`Reload`] can replace.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use orbit_hooks_records::Moment;
use serde_json::{Value, json};
use tokio::{sync::watch, time::Instant};

use super::{Host, runtime::Runtime};
use crate::{
    app::App,
    deadline::Deadline,
    error::StartError,
    hooks_of_app::AppHooks,
    log,
    reload::{Deployment, Reload, Reloader},
};

const CHECK_TIMEOUT: Duration = Duration::from_secs(5);
/// The least time between two checks, while they fail.
const RETRY_AFTER: Duration = Duration::from_secs(5);

pub(crate) struct Live {
    built: App,
    host: Host,
    reload: Option<Arc<dyn Reload>>,
    state: Mutex<State>,
}

struct State {
    runtime: Arc<Runtime>,
    /// When the last check that succeeded began.
    checked_at: Option<Moment>,
    /// When the last check began. Its channel closes when it ends.
    latest: Option<(Moment, watch::Receiver<()>)>,
    problem: Option<String>,
}

impl Live {
    pub(crate) fn start(built: App, host: &Host) -> Result<Arc<Self>, StartError> {
        let runtime = Arc::new(Runtime::start(built.clone(), host)?);
        let reload = runtime
            .app
            .get_state::<Reloader>()
            .map(|reloader| reloader.0.clone());
        let state = Mutex::new(State {
            runtime,
            checked_at: None,
            latest: None,
            problem: None,
        });
        Ok(Arc::new(Self {
            built,
            host: host.clone(),
            reload,
            state,
        }))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn host(&self) -> &Host {
        &self.host
    }

    pub(crate) fn current(&self) -> Arc<Runtime> {
        self.state().runtime.clone()
    }

    /// Starts a check if one is due. Returns the one to wait for, if the app is too old to answer with.
    fn begin_check(self: &Arc<Self>, forced: bool) -> Option<watch::Receiver<()>> {
        let reload = self.reload.clone()?;
        let mut state = self.state();
        let max_age = if forced {
            Duration::ZERO
        } else {
            reload.max_age()
        };
        let age = state.checked_at.map_or(Duration::MAX, |at| at.elapsed());
        let rested = state
            .latest
            .as_ref()
            .is_none_or(|(at, _)| at.elapsed() >= RETRY_AFTER.min(max_age));
        if age >= max_age / 2 && rested {
            let live = self.clone();
            let started = Moment::on(self.host.clock);
            let (done, checking) = watch::channel(());
            state.latest = Some((started, checking));
            tokio::spawn(async move {
                live.check(&*reload, started).await;
                drop(done);
            });
        }
        let (_, checking) = state.latest.as_ref()?;
        (age >= max_age).then(|| checking.clone())
    }

    async fn check(&self, reload: &dyn Reload, started: Moment) {
        let running = self.current();
        let newer = reload.newer(Deployment {
            host: &self.host,
            built: &self.built,
            running: &running.app,
        });
        let outcome = Deadline::at(Instant::now() + CHECK_TIMEOUT)
            .attempt(newer)
            .await
            .and_then(|app| {
                app.map(|app| Runtime::start(app, &self.host))
                    .transpose()
                    .map_err(|error| error.to_string())
            });
        let mut state = self.state();
        match outcome {
            // A check that Lambda froze part-way can end after a later one, or time out through no fault.
            _ if state.checked_at.is_some_and(|at| at.is_after(&started)) => {}
            Err(_) if started.elapsed() > CHECK_TIMEOUT + Duration::from_secs(1) => {}
            Err(cause) => {
                log::config_failure(&cause);
                state.problem = Some(cause);
            }
            Ok(newer) => {
                state.checked_at = Some(started);
                state.problem = None;
                if let Some(runtime) = newer {
                    state.runtime = Arc::new(runtime);
                }
            }
        }
    }

    /// The app to answer with: an up-to-date one, or the last good one if that takes until `deadline`.
    pub(crate) async fn refreshed(
        self: &Arc<Self>,
        forced: bool,
        deadline: Deadline,
    ) -> Arc<Runtime> {
        if let Some(mut checking) = self.begin_check(forced)
            && deadline.run(checking.changed()).await.is_err()
        {
            log::config_failure("it was not read in time");
        }
        self.current()
    }

    /// An up-to-date app, for work that can wait until there is one.
    pub(crate) async fn up_to_date(self: &Arc<Self>) -> Result<Arc<Runtime>, String> {
        if let Some(mut checking) = self.begin_check(false) {
            let _ = checking.changed().await;
        }
        let state = self.state();
        state
            .problem
            .clone()
            .map_or_else(|| Ok(state.runtime.clone()), Err)
    }

    /// `None` for an app that nothing reloads.
    pub(crate) async fn answer_probe(self: &Arc<Self>, question: Value) -> Option<Value> {
        let reload = self.reload.as_ref()?;
        let deadline = Deadline::at(Instant::now() + 4 * CHECK_TIMEOUT);
        let running = self.refreshed(true, deadline).await;
        let deployment = Deployment {
            host: &self.host,
            built: &self.built,
            running: &running.app,
        };
        Some(
            match deadline
                .attempt(reload.answer_probe(deployment, question))
                .await
            {
                Ok(answer) => json!({ "answer": answer, "problem": self.state().problem }),
                Err(cause) => json!({ "failure": cause }),
            },
        )
    }
}
