//! What the worker does for clashes. The marks themselves need no work, since they are found when they are read.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use orbit_hooks_app::{App, hooks::AppHooks};

use super::rules::diary::clash_upgrade::keep_at_upgrade;
use crate::calls::{businesses, with_config};

/// Keeps the bookings that an earlier release left outside hours. It does so within a minute of an upgrade, so
/// that a later change of hours is a clash even if nobody has opened the diary in between.
pub(crate) fn keep_at_upgrade_job(app: App) -> App {
    with_config(app, |app, _| {
        let done = Arc::new(AtomicBool::new(false));
        app.each_minute("keep-at-upgrade", move |context| {
            let done = done.clone();
            async move {
                if !done.load(Ordering::Relaxed) {
                    let businesses = businesses(&context)?;
                    for agent in businesses.config().agents.values() {
                        keep_at_upgrade(&businesses, agent).await?;
                    }
                    done.store(true, Ordering::Relaxed);
                }
                Ok(())
            }
        })
    })
}
