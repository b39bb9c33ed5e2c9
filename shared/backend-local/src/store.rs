use std::mem;

use async_trait::async_trait;
use orbit_hooks_backend::{Failure, Item, Key, QueuedEvent, ScanPage, Store, StoreError, Write};
use rusqlite::{Connection, OptionalExtension, Row, Transaction, TransactionBehavior, params};
use tokio::sync::oneshot;

use crate::{
    Database,
    database::{Commit, cause_of, lock},
    queue,
};

const SELECT: &str = "SELECT pk, sk, version, format, data, expires_at FROM items";

const KEYS_IN_A_PAGE: usize = 1000;

fn item(row: &Row<'_>) -> rusqlite::Result<Item> {
    Ok(Item {
        key: Key {
            pk: row.get(0)?,
            sk: row.get(1)?,
        },
        version: row.get(2)?,
        format: row.get(3)?,
        data: row.get(4)?,
        expires_at: row.get(5)?,
    })
}

fn get(connection: &Connection, key: &Key) -> rusqlite::Result<Option<Item>> {
    let mut select = connection.prepare_cached(&format!("{SELECT} WHERE pk = ? AND sk = ?"))?;
    select.query_row([&key.pk, &key.sk], item).optional()
}

fn apply(connection: &Connection, write: &Write) -> rusqlite::Result<()> {
    match write {
        Write::Put(item, _) | Write::Announce(item, ..) => {
            let Item {
                key,
                version,
                format,
                data,
                expires_at,
            } = item;
            let mut replace =
                connection.prepare_cached("REPLACE INTO items VALUES (?, ?, ?, ?, ?, ?)")?;
            replace.execute(params![key.pk, key.sk, version, format, data, expires_at])?;
            if let Write::Announce(.., announcement) = write {
                queue::insert(
                    connection,
                    0,
                    &QueuedEvent::announcing(item, *announcement).encode(),
                )?;
            }
        }
        Write::Delete(key, _) => {
            connection.execute(
                "DELETE FROM items WHERE pk = ? AND sk = ?",
                [&key.pk, &key.sk],
            )?;
        }
        Write::Check(..) => {}
    }
    Ok(())
}

/// Applies all of `writes`, or none. `false` if one's condition does not hold.
fn apply_all(transaction: &mut Transaction<'_>, writes: &[Write]) -> rusqlite::Result<bool> {
    let savepoint = transaction.savepoint()?;
    for write in writes {
        if !write
            .expectation()
            .holds_for(get(&savepoint, write.key())?.as_ref())
        {
            return savepoint.finish().map(|()| false);
        }
        apply(&savepoint, write)?;
    }
    savepoint.commit().map(|()| true)
}

/// Waiting for the disk is most of a commit's time, so all that are ready share one wait. None is answered before it.
fn commit_together(connection: &mut Connection, commits: Vec<Commit>) {
    if commits.is_empty() {
        return;
    }
    let mut commit = || {
        let mut transaction =
            connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let applied = commits
            .iter()
            .map(|it| apply_all(&mut transaction, &it.writes));
        let applied: Vec<_> = applied.collect::<rusqlite::Result<_>>()?;
        transaction.commit().map(|()| applied)
    };
    let applied = commit();
    for (at, Commit { answer, .. }) in commits.into_iter().enumerate() {
        let _ = answer.send(match &applied {
            Ok(applied) if applied[at] => Ok(()),
            Ok(_) => Err(StoreError::Conflict),
            Err(error) => Err(StoreError::Unavailable(Failure::new(
                "SQLite",
                cause_of(error),
            ))),
        });
    }
}

#[async_trait]
impl Store for Database {
    async fn get(&self, key: &Key) -> Result<Option<Item>, StoreError> {
        let key = key.clone();
        self.run(move |connection| get(connection, &key))
            .await
            .map_err(StoreError::Unavailable)
    }

    async fn get_many(&self, keys: &[Key]) -> Result<Vec<Item>, StoreError> {
        let keys = keys.to_vec();
        self.run(move |connection| {
            let found = keys.iter().map(|key| get(connection, key).transpose());
            found.flatten().collect()
        })
        .await
        .map_err(StoreError::Unavailable)
    }

    async fn scan(&self, prefix: &str, after: Option<&Key>) -> Result<ScanPage, StoreError> {
        let after = after.cloned().unwrap_or_else(|| Key::new(prefix, ""));
        let bounds = [after.pk, after.sk, format!("{prefix}{}", char::MAX)];
        let page = self.run(move |connection| {
            let sql = format!(
                "SELECT pk, sk FROM items WHERE (pk, sk) > (?, ?) AND pk <= ? ORDER BY pk, sk LIMIT {KEYS_IN_A_PAGE}"
            );
            let key = |row: &Row<'_>| Ok(Key { pk: row.get(0)?, sk: row.get(1)? });
            connection.prepare_cached(&sql)?.query_map(bounds, key)?.collect()
        });
        let keys: Vec<Key> = page.await.map_err(StoreError::Unavailable)?;
        let next = keys.get(KEYS_IN_A_PAGE - 1).cloned();
        Ok(ScanPage { keys, next })
    }

    async fn query(&self, pk: &str, range: Option<(&str, &str)>) -> Result<Vec<Item>, StoreError> {
        let (first, last) = range.unwrap_or(("", "\u{10FFFF}"));
        let bounds = [pk, first, last].map(str::to_owned);
        self.run(move |connection| {
            let sql = format!("{SELECT} WHERE pk = ? AND sk BETWEEN ? AND ? ORDER BY sk");
            connection
                .prepare_cached(&sql)?
                .query_map(bounds, item)?
                .collect()
        })
        .await
        .map_err(StoreError::Unavailable)
    }

    async fn commit(&self, writes: Vec<Write>) -> Result<(), StoreError> {
        let (answer, mut answered) = oneshot::channel();
        lock(&self.waiting).push(Commit { writes, answer });
        let waiting = self.waiting.clone();
        // Another request's turn at the file may come first, and take this commit along.
        let ran = self
            .run(move |connection| {
                let commits = mem::take(&mut *lock(&waiting));
                commit_together(connection, commits);
                Ok(())
            })
            .await;
        let lost = || {
            ran.err()
                .unwrap_or_else(|| Failure::new("SQLite", "the commit was interrupted"))
        };
        answered
            .try_recv()
            .unwrap_or_else(|_| Err(StoreError::Unavailable(lost())))
    }

    async fn purge_deleted(&self) -> Result<(), StoreError> {
        self.rewrite_files().await.map_err(StoreError::Unavailable)
    }
}
