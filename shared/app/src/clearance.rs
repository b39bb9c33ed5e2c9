//! Lets a request start its work while its key and its config are still being confirmed.

use std::{
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use async_trait::async_trait;
use futures_util::future::join_all;
use orbit_hooks_backend::{Expect, Failure, Item, Key, ScanPage, Store, StoreError, Write};
use orbit_hooks_records::Records;
use tokio::{
    runtime::Handle,
    sync::{SetOnce, oneshot},
    task::JoinHandle,
    time::Instant,
};

use crate::{deadline::Deadline, log};

/// How long a refusal waits for the undo, which then runs on without it.
const UNDO_WAIT: Duration = Duration::from_secs(5);

/// If either answer is no, the request's work is dropped where it waits.
#[derive(Default)]
pub(crate) struct Clearance {
    /// The key that signed the request is still valid.
    pub(crate) key: SetOnce<()>,
    /// The config is up to date as well.
    pub(crate) all: SetOnce<()>,
    early: Mutex<Vec<EarlyCommit>>,
}

/// New items that were sent to the table before the key was confirmed.
struct EarlyCommit {
    store: Arc<dyn Store>,
    /// Says whether they may have been stored.
    commit: JoinHandle<bool>,
    deletes: Vec<Write>,
}

impl EarlyCommit {
    async fn undo(self) {
        if !self.commit.await.unwrap_or(true) {
            return;
        }
        // One by one, since a conflict means that this item never landed or is now another request's.
        let delete = async |delete: &Write| {
            let mut outcome = self.store.commit(vec![delete.clone()]).await;
            if outcome.is_err() {
                outcome = self.store.commit(vec![delete.clone()]).await;
            }
            if let Err(StoreError::Unavailable(cause) | StoreError::Unknown(cause)) = outcome {
                log::warn("a refused request's record was left to expire", cause);
            }
        };
        join_all(self.deletes.iter().map(delete)).await;
    }
}

impl Clearance {
    /// Removes what was written for a request whose key has been refused.
    pub(crate) async fn undo(&self) {
        if let Some(undoing) = self.start_undo() {
            let _ = Deadline::at(Instant::now() + UNDO_WAIT).run(undoing).await;
        }
    }

    fn start_undo(&self) -> Option<JoinHandle<()>> {
        let early = std::mem::take(&mut *self.early.lock().unwrap_or_else(PoisonError::into_inner));
        if early.is_empty() || self.key.initialized() {
            return None;
        }
        let undo = async move {
            for commit in early {
                commit.undo().await;
            }
        };
        Some(Handle::try_current().ok()?.spawn(undo))
    }

    /// `table`, with writes that wait for the key and the config.
    pub(crate) fn holding(self: &Arc<Self>, table: &Records) -> Records {
        self.guard(table, false)
    }

    /// `table`, where a commit that only adds items goes ahead at once and is undone if the key is refused.
    /// Any other waits for the key.
    pub(crate) fn undoing(self: &Arc<Self>, table: &Records) -> Records {
        self.guard(table, true)
    }

    fn guard(self: &Arc<Self>, table: &Records, adds_early: bool) -> Records {
        let store = GuardedStore {
            store: table.store().clone(),
            clearance: self.clone(),
            adds_early,
        };
        Records::new(Arc::new(store), table.clock())
    }
}

/// A sender that hangs up before the key is checked leaves nothing either.
impl Drop for Clearance {
    fn drop(&mut self) {
        self.start_undo();
    }
}

struct GuardedStore {
    store: Arc<dyn Store>,
    clearance: Arc<Clearance>,
    adds_early: bool,
}

/// The item of a write that deleting it would undo, provided that nothing is stored under its key yet.
fn addition(write: &Write) -> Option<&Item> {
    match write {
        Write::Put(item, expect) if expect.holds_for(None) => Some(item),
        _ => None,
    }
}

impl GuardedStore {
    /// Stores `items` if all of them are new.
    async fn add(&self, items: Vec<&Item>) -> Result<(), StoreError> {
        let put = |item: &&Item| Write::Put((*item).clone(), Expect::Absent);
        let delete =
            |item: &&Item| Write::Delete(item.key.clone(), Expect::Version(item.version.clone()));
        let puts = items.iter().map(put).collect();
        let store = self.store.clone();
        let (answer, outcome) = oneshot::channel();
        // A task of its own, so that the undo can wait for it after the request's work is dropped.
        let commit = tokio::spawn(async move {
            let outcome = store.commit(puts).await;
            let may_have_landed = matches!(outcome, Ok(()) | Err(StoreError::Unknown(_)));
            let _ = answer.send(outcome);
            may_have_landed
        });
        let early = EarlyCommit {
            store: self.store.clone(),
            commit,
            deletes: items.iter().map(delete).collect(),
        };
        self.clearance
            .early
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push(early);
        outcome.await.unwrap_or_else(|_| {
            Err(StoreError::Unknown(Failure::new(
                "commit",
                "it was cut short",
            )))
        })
    }
}

#[async_trait]
impl Store for GuardedStore {
    async fn get(&self, key: &Key) -> Result<Option<Item>, StoreError> {
        self.store.get(key).await
    }

    async fn get_many(&self, keys: &[Key]) -> Result<Vec<Item>, StoreError> {
        self.store.get_many(keys).await
    }

    async fn scan(&self, prefix: &str, after: Option<&Key>) -> Result<ScanPage, StoreError> {
        self.store.scan(prefix, after).await
    }

    async fn query(&self, pk: &str, range: Option<(&str, &str)>) -> Result<Vec<Item>, StoreError> {
        self.store.query(pk, range).await
    }

    async fn commit(&self, writes: Vec<Write>) -> Result<(), StoreError> {
        if !self.adds_early {
            self.clearance.all.wait().await;
        } else if !self.clearance.key.initialized() {
            let additions: Option<Vec<_>> = writes.iter().map(addition).collect();
            if let Some(items) = additions {
                match self.add(items).await {
                    Err(StoreError::Conflict) => {}
                    outcome => return outcome,
                }
            }
            self.clearance.key.wait().await;
        }
        self.store.commit(writes).await
    }

    async fn purge_deleted(&self) -> Result<(), StoreError> {
        self.store.purge_deleted().await
    }
}
