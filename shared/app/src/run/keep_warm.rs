//! What a ping does, so that the next prompt takes one round trip.

use std::{
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use futures_util::future::join;
use orbit_hooks_records::Moment;
use tokio::time::Instant;

use super::live::Live;
use crate::{
    deadline::Deadline,
    hooks_of_app::{AppHooks, WarmUps},
};

/// Until the next ping, even a late one.
const LASTS: Duration = Duration::from_secs(90);
/// A call that arrives during a ping meets a cold start, so a ping waits for little.
const TIMEOUT_MS: u32 = 2000;

#[derive(Default)]
pub(super) struct Pings {
    latest: Mutex<Option<Moment>>,
}

impl Pings {
    pub(super) async fn answer(&self, live: &Arc<Live>) {
        let host = live.host();
        let deadline = Deadline::after(Instant::now(), TIMEOUT_MS);
        *self.latest.lock().unwrap_or_else(PoisonError::into_inner) = Some(Moment::on(host.clock));
        let (runtime, ()) = join(
            live.refreshed(true, deadline),
            host.vault.refresh_ahead(LASTS, deadline),
        )
        .await;
        for warm_up in runtime
            .app
            .get_state::<WarmUps>()
            .iter()
            .flat_map(|it| &it.0)
        {
            warm_up();
        }
        // Last, since a connection's idle time counts from its latest use.
        if let Some(store) = &host.store {
            let _ = deadline.run(store.keep_connected()).await;
        }
    }

    pub(super) fn seconds_since_latest(&self) -> Option<u64> {
        let latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        latest.map(|at| at.elapsed().as_secs())
    }
}
