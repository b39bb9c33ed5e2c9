use std::time::Duration;

use jiff::Timestamp;
use tokio::time::Instant;

use crate::Clock;

/// When something was cached.
///
/// The monotonic clock may stand still while Lambda has frozen an instance, and the wall clock may be set
/// back. So an age is the larger of the two, and neither can keep an old value alive.
#[derive(Clone, Copy, Debug)]
pub struct Moment {
    monotonic: Instant,
    wall: Timestamp,
    clock: Clock,
}

impl Moment {
    /// Now, with the system's wall clock.
    pub fn now() -> Self {
        Self::on(Clock::default())
    }

    /// Now, with the real time of `clock` as the wall clock.
    pub fn on(clock: Clock) -> Self {
        Self {
            monotonic: Instant::now(),
            wall: clock.real(),
            clock,
        }
    }

    /// How long ago it was.
    pub fn elapsed(&self) -> Duration {
        let by_wall = self
            .clock
            .real()
            .duration_since(self.wall)
            .try_into()
            .unwrap_or_default();
        self.monotonic.elapsed().max(by_wall)
    }

    /// Whether it came after `other`, whatever was done to the wall clock between them.
    pub fn is_after(&self, other: &Self) -> bool {
        self.monotonic > other.monotonic
    }
}
