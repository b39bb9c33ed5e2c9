//! Work that follows an answer to a voice platform, and that the caller does not wait for.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use futures_util::future::{BoxFuture, join_all};
use serde_json::Value;
use tokio::{sync::watch, time::Instant};

use crate::{app::App, calls::Call, deadline::Deadline, error::Error, hooks_of_app::AppHooks, log};

/// On Lambda the instance takes no other request meanwhile.
const TIMEOUT: Duration = Duration::from_secs(2);

/// A request that has been answered.
#[derive(Clone)]
#[non_exhaustive]
pub struct Answered {
    /// The call that it belongs to. Its deadline was the answer's, and may have passed.
    pub call: Call,
    /// The tool's name and what the model heard. `None` for a prompt request.
    pub tool: Option<(String, Value)>,
}

type Handler = dyn Fn(Answered) -> BoxFuture<'static, Result<(), Error>> + Send + Sync;

#[derive(Clone)]
struct Handlers(Vec<Arc<Handler>>);

impl App {
    /// Runs `handler` once the answer to a prompt request or a tool call has gone, and before Lambda freezes
    /// the instance. It has two seconds. If it fails, that is logged and it is not tried again.
    ///
    /// ```
    /// # use orbit_hooks_app::*;
    /// async fn note(answered: Answered) -> Result<(), Error> {
    ///     tracing::info!(used_a_tool = answered.tool.is_some(), "answered");
    ///     Ok(())
    /// }
    ///
    /// let app = App::new().after_answer(note);
    /// ```
    pub fn after_answer<H, F>(self, handler: H) -> Self
    where
        H: Fn(Answered) -> F + Send + Sync + 'static,
        F: Future<Output = Result<(), Error>> + Send + 'static,
    {
        let mut handlers = self.get_state().cloned().unwrap_or(Handlers(Vec::new()));
        handlers
            .0
            .push(Arc::new(move |answered| Box::pin(handler(answered))));
        self.state(handlers).log_from(crate::name::path_of::<H>())
    }
}

impl Answered {
    /// `None` for an app that does nothing after an answer.
    pub(crate) fn of(call: &Call, tool: Option<(&str, &Value)>) -> Option<Self> {
        call.state::<Handlers>().ok()?;
        Some(Self {
            call: call.clone(),
            tool: tool.map(|(name, answer)| (name.into(), answer.clone())),
        })
    }

    async fn follow_up(self) {
        let deadline = Deadline::at(Instant::now() + TIMEOUT);
        for handler in self
            .call
            .state::<Handlers>()
            .iter()
            .flat_map(|handlers| &handlers.0)
        {
            if let Err(cause) = deadline
                .attempt(async { handler(self.clone()).await })
                .await
            {
                log::warn("the work after an answer failed", cause);
            }
        }
    }
}

/// Follows each answer up in a task of its own, or holds it for a host that must wait for that work.
#[derive(Default)]
pub(crate) struct FollowUps {
    held: Mutex<Option<Vec<Answered>>>,
    /// Each task holds a receiver until it ends.
    running: watch::Sender<()>,
}

impl FollowUps {
    fn held(&self) -> MutexGuard<'_, Option<Vec<Answered>>> {
        self.held.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn hold(&self) {
        self.held().get_or_insert_default();
    }

    pub(crate) fn add(&self, answered: Answered) {
        match &mut *self.held() {
            Some(held) => held.push(answered),
            None => {
                let running = self.running.subscribe();
                tokio::spawn(async move {
                    answered.follow_up().await;
                    drop(running);
                });
            }
        }
    }

    /// Waits until no task is running.
    pub(crate) async fn finished(&self) {
        self.running.closed().await;
    }

    pub(crate) fn run_held(&self) -> impl Future<Output = impl Sized + use<>> + use<> {
        join_all(
            self.held()
                .as_mut()
                .map(std::mem::take)
                .into_iter()
                .flatten()
                .map(Answered::follow_up),
        )
    }
}
