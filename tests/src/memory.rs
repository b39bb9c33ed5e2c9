//! A table, a queue, a bus and secrets in memory, on Tokio's clock and behind [`Faults`].

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    sync::{Arc, LazyLock, Mutex, MutexGuard},
    time::Duration,
};

use async_trait::async_trait;
use jiff::Timestamp;
use orbit_hooks_backend::*;
use orbit_hooks_handlers::{REGISTRY, personal_data::RecordKind};
use serde_json::{Value, json};
use tokio::time::Instant;

use crate::{conformance::TEST_PARTITION, faults::Faults};

const VISIBILITY: Duration = Duration::from_secs(360);

pub struct Message {
    pub text: String,
    attempts: u32,
    visible_at: Instant,
}

/// A mistake that a test plants, to show that the simulation finds it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bug {
    /// A day's diary is written without checking its version.
    BlindDiaryWrite,
    /// One message in twenty is acknowledged and not kept.
    LeakyQueue,
}

#[derive(Default)]
pub struct State {
    pub items: BTreeMap<Key, Item>,
    pub queue: BTreeMap<u64, Message>,
    pub dead: Vec<String>,
    /// Each as `{source, detail-type, detail}`, with `raw` for the detail's exact text.
    pub bus: Vec<Value>,
    pub secrets: HashMap<(String, Stage), SecretVersion>,
    /// The version of every booking that was changed.
    pub announced: Vec<String>,
    pub bug: Option<Bug>,
    sent: u64,
}

impl State {
    pub fn enqueue(&mut self, text: String) {
        self.enqueue_after(text, Duration::ZERO);
    }

    fn enqueue_after(&mut self, text: String, delay: Duration) {
        self.sent += 1;
        if self.bug != Some(Bug::LeakyQueue) || !self.sent.is_multiple_of(20) {
            self.queue.insert(
                self.sent,
                Message {
                    text,
                    attempts: 0,
                    visible_at: Instant::now() + delay,
                },
            );
        }
    }

    fn commit(&mut self, writes: Vec<Write>) -> Result<(), StoreError> {
        let keys: HashSet<_> = writes.iter().map(Write::key).collect();
        if keys.len() != writes.len() || writes.len() > MAX_WRITES {
            return Err(StoreError::Unavailable(Failure::new(
                "commit",
                "DynamoDB would refuse this",
            )));
        }
        let unchecked = |write: &Write| {
            self.bug == Some(Bug::BlindDiaryWrite) && write.key().pk.starts_with("diary#")
        };
        if !writes.iter().all(|write| {
            unchecked(write) || write.expectation().holds_for(self.items.get(write.key()))
        }) {
            return Err(StoreError::Conflict);
        }
        for write in writes {
            check_against_declarations(&write);
            if let Write::Announce(item, _, announcement) = &write {
                if item.key.pk.starts_with(BOOKINGS) && !item.data.contains(STANDS) {
                    self.announced.push(item.version.clone());
                }
                self.enqueue(QueuedEvent::announcing(item, *announcement).encode());
            }
            match write {
                Write::Put(item, _) | Write::Announce(item, ..) => {
                    _ = self.items.insert(item.key.clone(), item)
                }
                Write::Delete(key, _) => _ = self.items.remove(&key),
                Write::Check(..) => {}
            }
        }
        Ok(())
    }
}

const BOOKINGS: &str = "booking#";
/// What a booking gains when it is written again with no change, which makes no event.
pub const STANDS: &str = r#","mark":"stands""#;
/// What the filter on the table's stream lets through, in every template that has been released.
pub const STREAMED: [&str; 2] = [BOOKINGS, "desk-notice#"];

/// Every test that uses this store also shows that each record is of a kind in the registry, and that the same
/// writes are announced locally as on AWS.
fn check_against_declarations(write: &Write) {
    let Some(Item { key, .. }) = write.item() else {
        return;
    };
    static KINDS: LazyLock<Vec<&RecordKind>> = LazyLock::new(|| REGISTRY.kinds());
    let is_declared = KINDS.iter().any(|kind| kind.has(key));
    assert!(
        is_declared || key.pk.starts_with(TEST_PARTITION),
        "no kind of record has {key:?}"
    );
    let is_streamed = STREAMED.iter().any(|prefix| key.pk.starts_with(prefix));
    assert_eq!(matches!(write, Write::Announce(..)), is_streamed, "{key:?}");
}

#[derive(Clone, Default)]
pub struct Memory {
    state: Arc<Mutex<State>>,
    pub faults: Arc<Faults>,
}

impl Memory {
    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    async fn call<T: Send + 'static>(
        &self,
        operation: &'static str,
        work: impl FnOnce(&mut State) -> T + Send + 'static,
    ) -> Result<T, (Failure, bool)> {
        let state = self.state.clone();
        self.faults
            .run(operation, move || work(&mut state.lock().unwrap()))
            .await
    }

    /// Stores a version as Secrets Manager does: a new current one makes the last the previous.
    pub fn put_secret(&self, id: &str, stage: Stage, text: &str, at: Timestamp) {
        let secrets = &mut self.state().secrets;
        let old = secrets.insert(
            (id.into(), stage),
            SecretVersion {
                stored: text.into(),
                created_at: Some(at),
            },
        );
        if stage == Stage::Current
            && let Some(old) = old
        {
            secrets.insert((id.into(), Stage::Previous), old);
        }
    }

    /// Up to ten messages that are due, as SQS hands them out.
    pub fn receive(&self, max_attempts: u32) -> Vec<Delivery> {
        let state = &mut *self.state();
        let now = Instant::now();
        let spent = state.queue.extract_if(.., |_, message| {
            message.visible_at <= now && message.attempts >= max_attempts
        });
        state.dead.extend(spent.map(|(_, message)| message.text));
        let due = state
            .queue
            .iter_mut()
            .filter(|(_, message)| message.visible_at <= now)
            .take(10);
        due.map(|(id, message)| {
            (message.attempts, message.visible_at) = (message.attempts + 1, now + VISIBILITY);
            Delivery {
                receipt: id.to_string(),
                attempt: message.attempts,
                message: message.text.clone(),
            }
        })
        .collect()
    }

    pub fn acknowledge(&self, delivery: &Delivery) {
        self.state()
            .queue
            .remove(&delivery.receipt.parse().unwrap());
    }

    pub fn next_due(&self) -> Option<Instant> {
        self.state()
            .queue
            .values()
            .map(|message| message.visible_at)
            .min()
    }

    pub fn redrive(&self) {
        let state = &mut *self.state();
        std::mem::take(&mut state.dead)
            .into_iter()
            .for_each(|text| state.enqueue(text));
    }

    /// Every key and value in the table, as text.
    pub fn dump(&self) -> String {
        self.state()
            .items
            .values()
            .map(|item| format!("{} {} {}\n", item.key.pk, item.key.sk, item.data))
            .collect()
    }

    /// The bookings that stand, as they are stored but for [`STANDS`].
    pub fn bookings(&self) -> Vec<Value> {
        let state = self.state();
        let stored = state
            .items
            .values()
            .filter(|item| item.key.pk.starts_with(BOOKINGS));
        let bookings = stored
            .map(|item| serde_json::from_str::<Value>(&item.data.replace(STANDS, "")).unwrap());
        bookings
            .filter(|booking| booking["cancelled"] == false)
            .collect()
    }

    pub fn published(&self, name: &str) -> Vec<Value> {
        self.state()
            .bus
            .iter()
            .filter(|event| event["detail-type"] == name)
            .cloned()
            .collect()
    }
}

#[async_trait]
impl Store for Memory {
    async fn get(&self, key: &Key) -> Result<Option<Item>, StoreError> {
        let key = key.clone();
        let read = self.call("get", move |state| state.items.get(&key).cloned());
        read.await
            .map_err(|(failure, _)| StoreError::Unavailable(failure))
    }

    async fn get_many(&self, keys: &[Key]) -> Result<Vec<Item>, StoreError> {
        let different: HashSet<_> = keys.iter().collect();
        assert!(
            different.len() == keys.len() && keys.len() <= MAX_READS,
            "DynamoDB would refuse this"
        );
        let keys = keys.to_vec();
        // Backwards, since nobody may count on an order.
        let read = self.call("get_many", move |state| {
            let found = keys.iter().rev().filter_map(|key| state.items.get(key));
            found.cloned().collect()
        });
        read.await
            .map_err(|(failure, _)| StoreError::Unavailable(failure))
    }

    async fn scan(&self, prefix: &str, after: Option<&Key>) -> Result<ScanPage, StoreError> {
        let prefix = prefix.to_owned();
        let after = after.cloned();
        // As on DynamoDB, a page is cut before it is filtered.
        let read = self.call("scan", move |state| {
            let later = state.items.keys().filter(|key| Some(*key) > after.as_ref());
            let mut keys: Vec<_> = later.take(200).cloned().collect();
            let next = keys.get(199).cloned();
            keys.retain(|key| key.pk.starts_with(&prefix));
            ScanPage { keys, next }
        });
        read.await
            .map_err(|(failure, _)| StoreError::Unavailable(failure))
    }

    async fn query(&self, pk: &str, range: Option<(&str, &str)>) -> Result<Vec<Item>, StoreError> {
        let (first, last) = range.unwrap_or(("", "\u{10FFFF}"));
        let first = Key::new(pk, first);
        let last = Key::new(pk, last);
        let read = self.call("query", move |state| {
            state
                .items
                .range(first..)
                .take_while(|(key, _)| **key <= last)
                .map(|(_, item)| item.clone())
                .collect()
        });
        read.await
            .map_err(|(failure, _)| StoreError::Unavailable(failure))
    }

    async fn commit(&self, writes: Vec<Write>) -> Result<(), StoreError> {
        self.call("commit", |state| state.commit(writes))
            .await
            .map_err(|(failure, may_have_landed)| {
                if may_have_landed {
                    StoreError::Unknown(failure)
                } else {
                    StoreError::Unavailable(failure)
                }
            })?
    }
}

#[async_trait]
impl Queue for Memory {
    async fn send_after(&self, message: String, delay: Duration) -> Result<(), Failure> {
        self.call("send", move |state| state.enqueue_after(message, delay))
            .await
            .map_err(|(failure, _)| failure)
    }

    async fn delay(&self, receipt: &str, wait: Duration) -> Result<(), Failure> {
        let id: u64 = receipt.parse().unwrap();
        let delay = move |state: &mut State| {
            _ = state
                .queue
                .get_mut(&id)
                .map(|it| it.visible_at = Instant::now() + wait)
        };
        self.call("delay", delay)
            .await
            .map_err(|(failure, _)| failure)
    }
}

#[async_trait]
impl Bus for Memory {
    async fn publish(&self, event: &BusEvent) -> Result<(), Failure> {
        let detail: Value = serde_json::from_str(&event.detail).unwrap();
        let event = json!({ "source": event.source, "detail-type": event.detail_type, "detail": detail, "raw": event.detail });
        self.call("publish", |state| state.bus.push(event))
            .await
            .map_err(|(failure, _)| failure)
    }
}

#[async_trait]
impl Secrets for Memory {
    async fn fetch(&self, id: &str, stage: Stage) -> Result<Option<SecretVersion>, Failure> {
        let key = (id.to_owned(), stage);
        self.call("fetch", move |state| state.secrets.get(&key).cloned())
            .await
            .map_err(|(failure, _)| failure)
    }
}
