//! Work that runs on a schedule, once in each period however many instances there are.

use std::{sync::Arc, time::Duration};

use futures_util::future::BoxFuture;
use jiff::Timestamp;
use orbit_hooks_records::{Lease, Records, keys};
use serde::{Deserialize, Serialize};
use tokio::time::Instant;

use crate::{context::Context, error::Error, log};

/// How often the schedule fires, on AWS and under `serve`.
pub(crate) const TICK: Duration = Duration::from_secs(60);

#[derive(Clone)]
pub(crate) struct Job {
    pub(crate) name: String,
    /// `None` for one that runs on every tick.
    pub(crate) period: Option<Duration>,
    pub(crate) run: Arc<dyn Fn(Context) -> BoxFuture<'static, Result<(), Error>> + Send + Sync>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Runs {
    /// The start of the last period in which the job succeeded, in Unix seconds.
    done: Option<i64>,
    #[serde(
        default,
        serialize_with = "Lease::to_seconds",
        deserialize_with = "Lease::from_seconds"
    )]
    claimed_until: Lease,
}

impl Job {
    /// Runs the job unless it has succeeded in the period that `tick` falls in. Returns why it failed.
    pub(crate) async fn run_if_due(
        &self,
        table: &Records,
        context: Context,
        tick: Timestamp,
    ) -> Option<String> {
        let started = Instant::now();
        let deadline = context.deadline();
        let Some(period) = self.period else {
            let failure = deadline
                .attempt(async { (self.run)(context).await })
                .await
                .err();
            return failure.inspect(|cause| log::job_line(&self.name, started, Some(cause)));
        };
        let period_start =
            tick.as_second() - tick.as_second().rem_euclid(period.as_secs().cast_signed());
        let claimed_until = Lease::take(table.clock(), deadline.remaining());
        let claim = self.change(table, |runs| {
            let due = runs.done < Some(period_start) && !runs.claimed_until.is_held(table.clock());
            due.then_some(Runs {
                claimed_until,
                ..runs
            })
        });
        let outcome = match deadline.attempt(claim).await {
            Ok(false) => return None,
            Ok(true) => {
                let ran = deadline.attempt(async { (self.run)(context).await }).await;
                let done = ran.is_ok().then_some(period_start);
                let noted = self.change(table, |runs| {
                    Some(Runs {
                        done: runs.done.max(done),
                        claimed_until: Lease::FREE,
                    })
                });
                ran.and(noted.await.map(drop).map_err(|error| error.to_string()))
            }
            Err(cause) => Err(cause),
        };
        log::job_line(
            &self.name,
            started,
            outcome.as_ref().err().map(String::as_str),
        );
        outcome.err()
    }

    /// Returns whether `change` gave anything to store.
    async fn change(
        &self,
        table: &Records,
        change: impl Fn(Runs) -> Option<Runs>,
    ) -> Result<bool, orbit_hooks_records::Error> {
        table
            .transact(|| async {
                let read = table
                    .read::<Runs>(keys::single(format!("job#{}", self.name)))
                    .await?;
                let write = change(read.value.clone().unwrap_or_default())
                    .map(|runs| read.replace(&runs, None));
                let changed = write.is_some();
                Ok((write.into_iter().collect(), changed))
            })
            .await
    }
}
