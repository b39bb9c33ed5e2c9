use async_trait::async_trait;
use orbit_hooks_backend::{Item, Key, QueuedEvent, Store, StoreError, Write};
use rusqlite::{Connection, OptionalExtension, Row, TransactionBehavior, params};

use crate::{Database, queue};

const SELECT: &str = "SELECT pk, sk, version, format, data, expires_at FROM items";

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

#[async_trait]
impl Store for Database {
    async fn get(&self, key: &Key) -> Result<Option<Item>, StoreError> {
        let key = key.clone();
        self.run(move |connection| get(connection, &key))
            .await
            .map_err(StoreError::Unavailable)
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
        let committed = self.run(move |connection| {
            let transaction =
                connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
            for write in &writes {
                if !write
                    .expectation()
                    .holds_for(get(&transaction, write.key())?.as_ref())
                {
                    return Ok(Err(StoreError::Conflict));
                }
                apply(&transaction, write)?;
            }
            transaction.commit().map(Ok)
        });
        committed.await.map_err(StoreError::Unavailable)?
    }

    async fn purge_deleted(&self) -> Result<(), StoreError> {
        self.rewrite_files().await.map_err(StoreError::Unavailable)
    }
}
