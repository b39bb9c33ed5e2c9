//! Keeps to Orbit's limit of 100 requests a minute.
//!
//! The limit is on the key, which all businesses share. So one record holds the times of the latest attempts,
//! and every worker adds to it in the commit that claims a text.

use std::time::Duration;

use orbit_hooks_backend::Write;
use orbit_hooks_records::{Error, Record};

use crate::{businesses::Businesses, texts::records::ATTEMPTS};

struct Limit {
    attempts: usize,
    millis: i64,
}

/// The extra second covers the time between a claim and its request's arrival.
const ORBIT: Limit = Limit {
    attempts: 100,
    millis: 61_000,
};
/// A backlog goes in two halves. If it took a minute's allowance at once, a new confirmation could wait for
/// that whole minute.
const BACKLOG: Limit = Limit {
    attempts: 50,
    millis: 20_000,
};

/// What customers' texts may take, where the rest is kept for alerts.
const BESIDE_ALERTS: Limit = Limit {
    attempts: 90,
    ..ORBIT
};

/// Among the settings of a business whose alerts need room under the limit.
pub(crate) struct KeepsRoom;

/// How much of the limit a text may use.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Urgency {
    Alert,
    /// Someone is watching their phone for it.
    Awaited,
    Backlog,
}

/// In Unix milliseconds.
pub(super) struct RecentAttempts(Record<Vec<i64>>);

impl RecentAttempts {
    pub(super) async fn read(businesses: &Businesses) -> Result<Self, Error> {
        Ok(Self(businesses.records.read(ATTEMPTS.key_in("")).await?))
    }

    /// The write that adds an attempt, or how long it is until there is room for one.
    pub(super) fn add(&self, businesses: &Businesses, urgency: Urgency) -> Result<Write, Duration> {
        let now = businesses.clock().real().as_millisecond();
        let mut times = self.0.value.clone().unwrap_or_default();
        // A time far ahead is from a clock that was wrong, and must not stop all texts until then.
        times.retain(|time| (now - time).abs() < ORBIT.millis);
        times.sort_unstable();
        let wait_for = |limit: &Limit| {
            times
                .iter()
                .nth_back(limit.attempts - 1)
                .map_or(0, |oldest| oldest + limit.millis - now)
        };
        let mut agents = businesses.config().agents.values();
        let keeps_room = agents.any(|it| it.features.find::<KeepsRoom>().is_some());
        let customers = if keeps_room { &BESIDE_ALERTS } else { &ORBIT };
        let wait = match urgency {
            Urgency::Alert => wait_for(&ORBIT),
            Urgency::Awaited => wait_for(customers),
            Urgency::Backlog => wait_for(customers).max(wait_for(&BACKLOG)),
        };
        if wait > 0 {
            return Err(Duration::from_millis(wait.unsigned_abs()));
        }
        times.push(now);
        Ok(self.0.replace(&times, businesses.records.in_hours(1)))
    }
}
