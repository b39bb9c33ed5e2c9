use std::time::Duration;

use async_trait::async_trait;
use jiff::Timestamp;
use orbit_hooks_backend::{
    DeadLetter, DeadLetters, Delivery, Failure, Queue, QueuedEvent, Routing,
};
use rusqlite::{Connection, TransactionBehavior, params};

use crate::Database;

pub(crate) const DEAD_LETTER_SECONDS: i64 = 14 * 24 * 3600;

/// How long a delivery stays hidden when its worker dies without a word.
const VISIBILITY_SECONDS: i64 = 60;

pub(crate) fn insert(connection: &Connection, lane: u8, message: &str) -> rusqlite::Result<()> {
    insert_delayed(connection, lane, message, Duration::ZERO)
}

fn insert_delayed(
    connection: &Connection,
    lane: u8,
    message: &str,
    delay: Duration,
) -> rusqlite::Result<()> {
    let now = Timestamp::now().as_second();
    let visible_at = if delay.is_zero() {
        0
    } else {
        now + delay.as_secs().cast_signed()
    };
    let destination = Routing::of(message).destination.unwrap_or_default();
    let bulk = QueuedEvent::decode(message).is_ok_and(|event| event.bulk);
    let insert = "INSERT INTO queue (message, sent_at, lane, visible_at, destination, bulk) VALUES (?, ?, ?, ?, ?, ?)";
    connection.prepare_cached(insert)?.execute(params![
        message,
        now,
        lane,
        visible_at,
        destination,
        bulk
    ])?;
    Ok(())
}

/// What is waiting in the file's queues.
pub struct Backlog {
    /// How many events have failed on every attempt.
    pub dead_letters: u32,
    /// How long the oldest event has waited to be applied.
    pub event_seconds: i64,
    /// How long the oldest has waited for a destination.
    pub delivery_seconds: i64,
}

impl Database {
    /// For the alarms.
    pub async fn backlog(&self) -> Result<Backlog, Failure> {
        self.run(|connection| {
            let select = "SELECT count(*) FILTER (WHERE dead),
                ?1 - coalesce(min(sent_at) FILTER (WHERE NOT dead AND lane = 0), ?1),
                ?1 - coalesce(min(sent_at) FILTER (WHERE NOT dead AND lane = 1), ?1) FROM queue";
            connection.query_row(select, [Timestamp::now().as_second()], |row| {
                Ok(Backlog {
                    dead_letters: row.get(0)?,
                    event_seconds: row.get(1)?,
                    delivery_seconds: row.get(2)?,
                })
            })
        })
        .await
    }

    /// The destinations that have a message due. The name is empty for messages that are for all.
    pub async fn destinations_due(&self) -> Result<Vec<String>, Failure> {
        let lane = self.lane;
        self.run(move |connection| {
            let select =
                "SELECT DISTINCT destination FROM queue WHERE NOT dead AND visible_at <= ? AND lane = ?";
            let now = Timestamp::now().as_second();
            connection.prepare_cached(select)?.query_map(params![now, lane], |row| row.get(0))?.collect()
        })
        .await
    }

    /// Hands out up to ten of one destination's messages, oldest first, and those of an import last. As in
    /// SQS, one that comes due after `max_attempts` deliveries becomes a dead letter.
    pub async fn receive(
        &self,
        destination: &str,
        max_attempts: u32,
    ) -> Result<Vec<Delivery>, Failure> {
        let lane = self.lane;
        let destination = destination.to_owned();
        self.run(move |connection| {
            let now = Timestamp::now().as_second();
            let due = "NOT dead AND visible_at <= ?1 AND lane = ?2 AND destination = ?3";
            let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
            let bury = format!("UPDATE queue SET dead = 1, running = 0 WHERE {due} AND attempts >= ?4");
            transaction.prepare_cached(&bury)?.execute(params![now, lane, destination, max_attempts])?;
            let take = format!(
                "UPDATE queue SET attempts = attempts + 1, running = 1, visible_at = ?1 + {VISIBILITY_SECONDS}
                 WHERE id IN (SELECT id FROM queue WHERE {due} ORDER BY bulk, id LIMIT 10)
                 RETURNING CAST(id AS TEXT), attempts, message"
            );
            let delivery = |row: &rusqlite::Row<'_>| {
                Ok(Delivery { receipt: row.get(0)?, attempt: row.get(1)?, message: row.get(2)? })
            };
            let taken = transaction
                .prepare_cached(&take)?
                .query_map(params![now, lane, destination], delivery)?
                .collect::<rusqlite::Result<_>>()?;
            transaction.commit()?;
            Ok(taken)
        })
        .await
    }

    /// Removes the messages that the worker has finished.
    pub async fn acknowledge(&self, receipts: Vec<String>) -> Result<(), Failure> {
        self.run(move |connection| {
            let transaction =
                connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
            for id in receipts {
                transaction
                    .prepare_cached("DELETE FROM queue WHERE id = ?")?
                    .execute([id])?;
            }
            transaction.commit()
        })
        .await
    }

    /// For a worker that starts after another was stopped. The messages that the other was working on are
    /// due at once, and that attempt does not count. A message that waits for a retry keeps its time.
    pub async fn resume(&self) -> Result<(), Failure> {
        let release = "UPDATE queue SET running = 0, visible_at = 0, attempts = attempts - 1
                       WHERE running AND NOT dead AND attempts > 0";
        self.run(move |connection| connection.execute(release, []).map(drop))
            .await
    }

    async fn change_dead(
        &self,
        statement: &'static str,
        only: Option<&[String]>,
    ) -> Result<usize, Failure> {
        let ids = only.map(<[String]>::to_vec);
        self.run(move |connection| match ids {
            None => connection.execute(&format!("{statement} WHERE dead"), []),
            Some(ids) => {
                let one = format!("{statement} WHERE dead AND id = ?");
                ids.iter().map(|id| connection.execute(&one, [id])).sum()
            }
        })
        .await
    }
}

#[async_trait]
impl Queue for Database {
    async fn send_after(&self, message: String, delay: Duration) -> Result<(), Failure> {
        let lane = self.lane;
        self.run(move |connection| insert_delayed(connection, lane, &message, delay))
            .await
    }

    async fn send_all(&self, messages: Vec<String>) -> Result<(), Failure> {
        if messages.is_empty() {
            return Ok(());
        }
        let lane = self.lane;
        self.run(move |connection| {
            let transaction =
                connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
            messages
                .iter()
                .try_for_each(|message| insert(&transaction, lane, message))?;
            transaction.commit()
        })
        .await
    }

    async fn delay(&self, receipt: &str, wait: Duration) -> Result<(), Failure> {
        let due = Timestamp::now().as_second() + wait.as_secs().cast_signed();
        let id = receipt.to_owned();
        let update = "UPDATE queue SET visible_at = ?, running = 0 WHERE id = ?";
        self.run(move |connection| connection.execute(update, params![due, id]).map(drop))
            .await
    }
}

#[async_trait]
impl DeadLetters for Database {
    async fn list(&self) -> Result<Vec<DeadLetter>, Failure> {
        self.run(|connection| {
            let select = "SELECT CAST(id AS TEXT), message FROM queue WHERE dead ORDER BY queue.id";
            let letter = |row: &rusqlite::Row<'_>| {
                Ok(DeadLetter {
                    id: row.get(0)?,
                    message: row.get(1)?,
                })
            };
            connection.prepare(select)?.query_map([], letter)?.collect()
        })
        .await
    }

    async fn redrive(&self, only: Option<&[String]>) -> Result<usize, Failure> {
        let revive =
            "UPDATE queue SET dead = 0, lane = 0, destination = '', attempts = 0, visible_at = 0,
             sent_at = unixepoch()";
        self.change_dead(revive, only).await
    }

    async fn discard(&self, ids: &[String]) -> Result<usize, Failure> {
        self.change_dead("DELETE FROM queue", Some(ids)).await
    }
}
