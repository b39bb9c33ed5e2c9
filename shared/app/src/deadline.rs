use std::{panic::AssertUnwindSafe, time::Duration};

use futures_util::FutureExt;
use tokio::time::Instant;

/// The moment at which a request stops waiting and answers with what it has.
#[derive(Clone, Copy, Debug)]
pub struct Deadline(Instant);

/// Why work did not run to its end.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Interrupted {
    /// The deadline passed.
    #[error("the deadline passed")]
    Late,
    /// The work panicked.
    #[error("the code panicked")]
    Panicked,
}

impl Deadline {
    /// Falls a little early, which leaves time to write the answer.
    pub(crate) fn after(start: Instant, millis: u32) -> Self {
        Self(start + Duration::from_millis((millis - (millis / 10).min(25)).into()))
    }

    pub(crate) fn at(instant: Instant) -> Self {
        Self(instant)
    }

    pub(crate) fn earlier_by(self, margin: Duration) -> Self {
        Self(self.0 - margin)
    }

    /// This deadline, or `wait` from now if that is sooner.
    pub fn at_most(self, wait: Duration) -> Self {
        Self(self.0.min(Instant::now() + wait))
    }

    /// The time that is left.
    pub fn remaining(self) -> Duration {
        self.0.saturating_duration_since(Instant::now())
    }

    /// Runs `work`, and drops it if it is late or panics. An `async fn` would hold room for `work` twice.
    pub fn run<T>(
        self,
        work: impl Future<Output = T>,
    ) -> impl Future<Output = Result<T, Interrupted>> {
        tokio::time::timeout_at(self.0, AssertUnwindSafe(work).catch_unwind()).map(|timed| {
            match timed {
                Ok(finished) => finished.map_err(|_| Interrupted::Panicked),
                Err(_) => Err(Interrupted::Late),
            }
        })
    }

    /// As `run`, with either kind of failure as text for the log.
    pub fn attempt<T, E: ToString>(
        self,
        work: impl Future<Output = Result<T, E>>,
    ) -> impl Future<Output = Result<T, String>> {
        self.run(work).map(|ran| {
            ran.map_err(|cause| cause.to_string())?
                .map_err(|cause| cause.to_string())
        })
    }
}
