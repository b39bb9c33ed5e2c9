//! Replaces a running app, for settings that change without a deployment.

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
use serde_json::Value;

use crate::{app::App, error::Error, run::Host};

/// What a [`Reload`] has to go on.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Deployment<'a> {
    /// What the app runs on.
    pub host: &'a Host,
    /// The app as it was given to the host, before it was [finished](crate::hooks::AppHooks::finish).
    pub built: &'a App,
    /// The app that is answering now.
    pub running: &'a App,
}

/// Looks for an app to run in place of the present one. Config brings one, which finds what was pushed.
///
/// It is asked beside a request's other work. If it fails, calls go on with the app that they have, and
/// events wait in the queue until it works again.
#[async_trait]
pub trait Reload: Send + Sync + 'static {
    /// How long ago it may have been asked when a request is answered. After half of this it is asked
    /// again, but nothing waits for it yet.
    fn max_age(&self) -> Duration {
        Duration::from_secs(55)
    }

    /// `None` where the running app is the right one.
    async fn newer(&self, deployment: Deployment<'_>) -> Result<Option<App>, Error>;

    /// Answers a signed [question](crate::hosting::probe::CONFIG_TOOL) from the command line.
    async fn answer_probe(
        &self,
        _deployment: Deployment<'_>,
        _question: Value,
    ) -> Result<Value, Error> {
        Ok(Value::Null)
    }
}

pub(crate) struct Reloader(pub(crate) Arc<dyn Reload>);
