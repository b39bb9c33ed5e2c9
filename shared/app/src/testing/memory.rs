//! A table, a queue, a bus and secrets in memory.

use std::{
    collections::{BTreeMap, HashMap},
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use async_trait::async_trait;
use orbit_hooks_backend::{ScanPage, *};
use serde_json::{Value, json};

#[derive(Default)]
pub(super) struct Contents {
    items: BTreeMap<Key, Item>,
    pub(super) queue: Vec<Delivery>,
    pub(super) delayed: Vec<Delivery>,
    pub(super) published: Vec<Value>,
    pub(super) secrets: HashMap<String, String>,
    pub(super) log: Vec<Value>,
}

impl Contents {
    fn enqueue(&mut self, message: String) {
        self.queue.push(Delivery {
            receipt: random_id(),
            attempt: 1,
            message,
        });
    }
}

#[derive(Default)]
pub(super) struct Memory(Mutex<Contents>);

impl Memory {
    pub(super) fn contents(&self) -> MutexGuard<'_, Contents> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[async_trait]
impl Store for Memory {
    async fn get(&self, key: &Key) -> Result<Option<Item>, StoreError> {
        Ok(self.contents().items.get(key).cloned())
    }

    async fn scan(&self, prefix: &str, _: Option<&Key>) -> Result<ScanPage, StoreError> {
        let mut keys: Vec<_> = self.contents().items.keys().cloned().collect();
        keys.retain(|key| key.pk.starts_with(prefix));
        Ok(ScanPage { keys, next: None })
    }

    async fn query(&self, pk: &str, range: Option<(&str, &str)>) -> Result<Vec<Item>, StoreError> {
        let within = |key: &Key| {
            key.pk == pk && range.is_none_or(|(first, last)| (first..=last).contains(&&*key.sk))
        };
        Ok(self
            .contents()
            .items
            .values()
            .filter(|item| within(&item.key))
            .cloned()
            .collect())
    }

    async fn commit(&self, writes: Vec<Write>) -> Result<(), StoreError> {
        let mut contents = self.contents();
        if !writes.iter().all(|write| {
            write
                .expectation()
                .holds_for(contents.items.get(write.key()))
        }) {
            return Err(StoreError::Conflict);
        }
        for write in writes {
            if let Write::Announce(item, _, announcement) = &write {
                contents.enqueue(QueuedEvent::announcing(item, *announcement).encode());
            }
            if let Some(item) = write.item() {
                contents.items.insert(item.key.clone(), item.clone());
            } else if let Write::Delete(key, _) = &write {
                contents.items.remove(key);
            }
        }
        Ok(())
    }
}

#[async_trait]
impl Queue for Memory {
    async fn send_after(&self, message: String, delay: Duration) -> Result<(), Failure> {
        let mut contents = self.contents();
        if delay.is_zero() {
            contents.enqueue(message);
        } else {
            contents.delayed.push(Delivery {
                receipt: random_id(),
                attempt: 1,
                message,
            });
        }
        Ok(())
    }

    /// A test says itself when to try again.
    async fn delay(&self, _: &str, _: Duration) -> Result<(), Failure> {
        Ok(())
    }
}

#[async_trait]
impl Bus for Memory {
    async fn publish(&self, event: &BusEvent) -> Result<(), Failure> {
        let detail: Value =
            serde_json::from_str(&event.detail).map_err(|error| Failure::new("publish", error))?;
        let event =
            json!({ "source": event.source, "detail-type": event.detail_type, "detail": detail });
        self.contents().published.push(event);
        Ok(())
    }
}

#[async_trait]
impl Secrets for Memory {
    async fn fetch(&self, id: &str, stage: Stage) -> Result<Option<SecretVersion>, Failure> {
        let stored = if stage == Stage::Current {
            self.contents().secrets.get(id).cloned()
        } else {
            None
        };
        Ok(stored.map(|stored| SecretVersion {
            stored: stored.into(),
            created_at: None,
        }))
    }
}
