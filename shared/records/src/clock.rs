use jiff::Timestamp;
use tokio::time::Instant;

/// The real time, and the business's time, which a user can pin to try a config.
#[derive(Clone, Copy, Debug, Default)]
pub struct Clock {
    pinned: Option<Timestamp>,
    origin: Option<(Timestamp, Option<Instant>)>,
}

impl Clock {
    /// The system's clock, with the business's time held at `pinned` if that is given.
    pub fn system(pinned: Option<Timestamp>) -> Self {
        Self {
            pinned,
            origin: None,
        }
    }

    /// A clock that follows Tokio's from `start`, so that tests can move it.
    pub fn starting_at(start: Timestamp) -> Self {
        Self {
            pinned: None,
            origin: Some((start, Some(Instant::now()))),
        }
    }

    /// A clock that stands still at `now`.
    pub fn fixed(now: Timestamp) -> Self {
        Self {
            pinned: None,
            origin: Some((now, None)),
        }
    }

    /// The time that an app works by, which tests and `serve --now` can pin.
    pub fn business(&self) -> Timestamp {
        self.pinned.unwrap_or_else(|| self.real())
    }

    /// The business's time at the real moment `real`.
    pub fn business_at(&self, real: Timestamp) -> Timestamp {
        self.pinned.unwrap_or(real)
    }

    /// For signatures, retention and the order of events.
    pub fn real(&self) -> Timestamp {
        self.origin.map_or_else(Timestamp::now, |(start, since)| {
            since.map_or(start, |since| start + since.elapsed())
        })
    }
}
