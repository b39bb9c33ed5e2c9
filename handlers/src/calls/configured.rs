//! How a feature gets at the config.

use std::sync::Arc;

use orbit_hooks_app::{App, Call, Context, Error, ErrorCode, ToolError, hooks::AppHooks};

use super::call_handle::CallHandle;
use crate::{
    businesses::Businesses,
    config::{Agent, Config},
};

/// In the state of an app that cannot start without a config.
struct NeedsConfig;

/// Whether `app` has a feature that cannot start without a config.
pub fn needs_config(app: &App) -> bool {
    app.get_state::<NeedsConfig>().is_some()
}

/// Finishes `app` at its start, since the config may be added after the feature that reads it.
pub(crate) fn with_config(
    app: App,
    finish: impl Fn(App, Arc<Config>) -> App + Send + Sync + 'static,
) -> App {
    app.state(NeedsConfig)
        .at_start(move |app| match app.get_state::<Arc<Config>>().cloned() {
            Some(config) => Ok(finish(app, config)),
            None => Err(Error::new(
                "the shipped features need a config: add crate::presets::config to the app",
            )),
        })
}

pub(crate) fn businesses(context: &Context) -> Result<Businesses, Error> {
    Ok(Businesses::over(
        context.table()?.clone(),
        context.state::<Arc<Config>>()?.clone(),
    ))
}

/// What a [`Call`] also knows in an app that has a config.
pub trait ConfiguredCall {
    /// The settings of the business that was called.
    fn agent(&self) -> Result<&Agent, Error>;

    /// The call as the rules for bookings and callers see it.
    fn active(&self) -> Result<super::active_call::ActiveCall<'_>, Error>;
}

impl ConfiguredCall for Call {
    fn agent(&self) -> Result<&Agent, Error> {
        Ok(self.active()?.agent())
    }

    fn active(&self) -> Result<super::active_call::ActiveCall<'_>, Error> {
        self.details::<CallHandle>()
            .map(CallHandle::call)
            .ok_or_else(|| Error::new("the app has no config"))
    }
}

/// The answer once a caller has passed a cap in `[guesses]`, whether this guess is right or wrong.
pub(crate) fn too_many_guesses() -> ToolError {
    ToolError::new(
        ErrorCode::Unavailable,
        "There have been too many wrong attempts. Offer to transfer the caller to a person.",
    )
}
