//! Keeps one destination from taking every instance that works on the delivery queue.
//!
//! Lambda hands a queue's messages to a few instances, whoever they are for. So an instance takes a turn
//! before it calls a destination, and a destination has one turn fewer than there are instances. Messages
//! that get none are queued again with a delay, which leaves an instance free for everything behind them.

use std::time::Duration;

use orbit_hooks_backend::{Key, random_id};
use orbit_hooks_records::{Error, Lease, Records, keys};
use serde::{Deserialize, Serialize};

const SHORTEST_DELAY: Duration = Duration::from_secs(1);
const LONGEST_DELAY: Duration = Duration::from_secs(300);

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Holder {
    id: String,
    #[serde(
        default,
        serialize_with = "Lease::to_seconds",
        deserialize_with = "Lease::from_seconds"
    )]
    until: Lease,
}

/// The right to call one destination with the messages of one batch.
pub(super) struct Turn<'a> {
    table: &'a Records,
    key: Key,
    id: String,
}

impl<'a> Turn<'a> {
    pub(super) fn at(table: &'a Records, destination: &str) -> Self {
        Self {
            table,
            key: keys::single(format!("turns#{}", keys::digest(&[destination]))),
            id: random_id(),
        }
    }

    /// Returns `false` if `limit` others have a turn.
    pub(super) async fn take(&self, limit: usize, time: Duration) -> Result<bool, Error> {
        let until = Lease::take(self.table.clock(), time);
        self.change(|holders| {
            let is_free = holders.len() < limit;
            if is_free {
                holders.push(Holder {
                    id: self.id.clone(),
                    until,
                });
            }
            is_free
        })
        .await
    }

    pub(super) async fn end(&self) -> Result<(), Error> {
        self.change(|holders| holders.retain(|holder| holder.id != self.id))
            .await
    }

    async fn change<T>(&self, change: impl Fn(&mut Vec<Holder>) -> T) -> Result<T, Error> {
        let decide = || async {
            let read = self.table.read::<Vec<Holder>>(self.key.clone()).await?;

            let before = read.value.clone().unwrap_or_default();
            let mut holders: Vec<_> = before
                .iter()
                .filter(|holder| holder.until.is_held(self.table.clock()))
                .cloned()
                .collect();
            let answer = change(&mut holders);
            let write = (holders != before).then(|| read.replace(&holders, self.table.in_days(1)));
            Ok((write.into_iter().collect(), answer))
        };
        self.table.transact(decide).await
    }
}

/// How long a message that has `waited` for a turn stays away. It grows, so that a long backlog comes round
/// seldom, and it is spread, so that the backlog does not come round all at once.
pub(super) fn delay_after(waited: Duration) -> Duration {
    let delay = (waited / 4).clamp(SHORTEST_DELAY, LONGEST_DELAY);
    Duration::from_secs(delay.as_secs() + fastrand::u64(..=delay.as_secs()))
}
