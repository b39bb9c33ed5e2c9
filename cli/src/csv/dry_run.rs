//! A table that keeps its writes to itself, so that a trial import sees its own earlier rows.

use std::{collections::BTreeMap, sync::Arc};

use async_trait::async_trait;
use orbit_hooks_backend::{Item, Key, Store, StoreError, Write};
use tokio::sync::Mutex;

pub(super) struct DryRun {
    real: Arc<dyn Store>,
    /// `None` for an item that was deleted.
    written: Mutex<BTreeMap<Key, Option<Item>>>,
}

impl DryRun {
    pub(super) fn over(real: Arc<dyn Store>) -> Self {
        Self {
            real,
            written: Mutex::default(),
        }
    }
}

#[async_trait]
impl Store for DryRun {
    async fn get(&self, key: &Key) -> Result<Option<Item>, StoreError> {
        let written = self.written.lock().await.get(key).cloned();
        if let Some(item) = written {
            Ok(item)
        } else {
            self.real.get(key).await
        }
    }

    async fn query(&self, pk: &str, range: Option<(&str, &str)>) -> Result<Vec<Item>, StoreError> {
        let real = self.real.query(pk, range).await?;
        let mut items: BTreeMap<_, _> = real
            .into_iter()
            .map(|item| (item.key.clone(), Some(item)))
            .collect();
        let (first, last) = range.unwrap_or(("", "\u{10FFFF}"));
        let written = self.written.lock().await;
        let within = written
            .range(Key::new(pk, first)..)
            .take_while(|(key, _)| **key <= Key::new(pk, last));
        items.extend(within.map(|(key, item)| (key.clone(), item.clone())));
        Ok(items.into_values().flatten().collect())
    }

    async fn commit(&self, writes: Vec<Write>) -> Result<(), StoreError> {
        self.written
            .lock()
            .await
            .extend(writes.into_iter().filter_map(|write| match write {
                Write::Put(item, _) | Write::Announce(item, ..) => {
                    Some((item.key.clone(), Some(item)))
                }
                Write::Delete(key, _) => Some((key, None)),
                Write::Check(..) => None,
            }));
        Ok(())
    }
}
