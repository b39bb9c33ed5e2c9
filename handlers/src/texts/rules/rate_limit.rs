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

/// In Unix milliseconds.
pub(super) struct RecentAttempts(Record<Vec<i64>>);

impl RecentAttempts {
    pub(super) async fn read(businesses: &Businesses) -> Result<Self, Error> {
        Ok(Self(businesses.records.read(ATTEMPTS.key_in("")).await?))
    }

    /// The write that adds an attempt, or how long it is until there is room for one.
    pub(super) fn add(&self, businesses: &Businesses, awaited: bool) -> Result<Write, Duration> {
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
        let wait = if awaited {
            wait_for(&ORBIT)
        } else {
            wait_for(&ORBIT).max(wait_for(&BACKLOG))
        };
        if wait > 0 {
            return Err(Duration::from_millis(wait.unsigned_abs()));
        }
        times.push(now);
        Ok(self.0.replace(&times, businesses.records.in_hours(1)))
    }
}
