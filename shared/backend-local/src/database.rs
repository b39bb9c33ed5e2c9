use std::{
    mem,
    path::Path,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use orbit_hooks_backend::{Failure, StoreError, Write};
use rusqlite::Connection;
use tokio::sync::oneshot;

pub(crate) const FILE_NAME: &str = "orbit-hooks.sqlite";
const FORMAT: u32 = 1;
/// How long a statement waits for another process to let go of the file.
const BUSY_TIMEOUT: Duration = Duration::from_secs(5);
/// Emptying the log holds up every write, so it waits briefly and is tried again.
const CHECKPOINT_WAIT: Duration = Duration::from_millis(25);
const CHECKPOINT_ATTEMPTS: u32 = 100;

const SCHEMA: &str = "
    BEGIN IMMEDIATE;
    CREATE TABLE IF NOT EXISTS items (
        pk TEXT NOT NULL,
        sk TEXT NOT NULL,
        version TEXT NOT NULL,
        format INTEGER NOT NULL,
        data TEXT NOT NULL,
        expires_at INTEGER,
        PRIMARY KEY (pk, sk)
    ) WITHOUT ROWID;
    CREATE INDEX IF NOT EXISTS items_by_expiry ON items (expires_at) WHERE expires_at IS NOT NULL;
    CREATE TABLE IF NOT EXISTS queue (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        message TEXT NOT NULL,
        sent_at INTEGER NOT NULL,
        visible_at INTEGER NOT NULL DEFAULT 0,
        attempts INTEGER NOT NULL DEFAULT 0,
        dead INTEGER NOT NULL DEFAULT 0
    );
    PRAGMA user_version = 1;
    COMMIT;
";

/// Work that waits for the connection.
type Turn = Box<dyn FnOnce(&mut Connection) + Send>;

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Writes that wait for the file.
pub(crate) struct Commit {
    pub(crate) writes: Vec<Write>,
    pub(crate) answer: oneshot::Sender<Result<(), StoreError>>,
}

/// The table and the queue, in one SQLite file that several processes can share.
#[derive(Clone)]
pub struct Database {
    connection: Arc<Mutex<Connection>>,
    turns: Arc<Mutex<Vec<Turn>>>,
    pub(crate) waiting: Arc<Mutex<Vec<Commit>>>,
    /// Which of the file's queues this handle sends to and receives from. They share their dead letters.
    pub(crate) lane: u8,
}

impl Database {
    /// Opens the file in `folder`, and makes both if they are missing.
    pub fn open(folder: &Path) -> Result<Self, Failure> {
        let path = folder.join(FILE_NAME);
        let failed =
            |cause: &dyn std::fmt::Display| Failure::new(&path.display().to_string(), cause);
        crate::create_private_folder(folder).map_err(|error| failed(&error))?;
        let connection = Connection::open(&path).map_err(|error| failed(&error))?;
        match prepare(&connection).map_err(|error| failed(&error))? {
            ..=FORMAT => Ok(Self {
                connection: Arc::new(Mutex::new(connection)),
                turns: Arc::default(),
                waiting: Arc::default(),
                lane: 0,
            }),
            newer => Err(failed(&format!(
                "format {newer} needs a newer release of orbit-hooks"
            ))),
        }
    }

    /// Whether `folder` has such a file.
    pub fn is_in(folder: &Path) -> bool {
        folder.join(FILE_NAME).is_file()
    }

    /// The same file, as the queue in which events wait for their handlers.
    #[must_use]
    pub fn delivery_queue(&self) -> Self {
        Self {
            lane: 1,
            ..self.clone()
        }
    }

    /// Whether the table has no items at all.
    pub async fn is_empty(&self) -> Result<bool, Failure> {
        self.run(|connection| {
            connection.query_row("SELECT NOT EXISTS (SELECT 1 FROM items)", [], |row| {
                row.get(0)
            })
        })
        .await
    }

    /// Runs `work` off the async threads, so that a locked file cannot hold up a deadline.
    pub(crate) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Connection) -> rusqlite::Result<T> + Send + 'static,
    ) -> Result<T, Failure> {
        let (answer, answered) = oneshot::channel();
        let is_first = {
            let mut turns = lock(&self.turns);
            turns.push(Box::new(|connection| drop(answer.send(work(connection)))));
            turns.len() == 1
        };
        // One thread serves the whole line, in order. With a thread each, a busy server keeps some waiting for long.
        if is_first {
            let (connection, turns) = (self.connection.clone(), self.turns.clone());
            let served = tokio::task::spawn_blocking(move || {
                let mut connection = lock(&connection);
                let turns = mem::take(&mut *lock(&turns));
                turns.into_iter().for_each(|turn| turn(&mut connection));
            });
            if served.await.is_err_and(|error| error.is_cancelled()) {
                lock(&self.turns).clear();
            }
        }
        match answered.await {
            Ok(outcome) => outcome.map_err(|error| Failure::new("SQLite", cause_of(&error))),
            Err(_) => Err(Failure::new(
                "SQLite",
                "the program exited or panicked before the statement ended",
            )),
        }
    }

    /// Leaves nothing of a deleted row in the file or its write-ahead log.
    ///
    /// `secure_delete` is not enough: a row that once moved to another page can leave a copy in the free
    /// space of the first, and only `VACUUM` rewrites that.
    pub(crate) async fn rewrite_files(&self) -> Result<(), Failure> {
        self.run(|connection| connection.execute_batch("VACUUM"))
            .await?;
        for _ in 0..CHECKPOINT_ATTEMPTS {
            if self.run(|connection| try_to_empty_log(connection)).await? {
                return Ok(());
            }
            tokio::time::sleep(CHECKPOINT_WAIT).await;
        }
        Err(Failure::new(
            "SQLite",
            "the records are deleted, but another program is reading the file, so copies of them remain on \
             disk. Close that program and erase again",
        ))
    }

    /// Deletes expired items and dead letters, as DynamoDB and SQS do, and empties the
    /// write-ahead log, which would otherwise keep deleted data on disk.
    pub async fn sweep(&self, now: jiff::Timestamp) -> Result<(), Failure> {
        self.run(move |connection| {
            connection.execute("DELETE FROM items WHERE expires_at <= ?", [now.as_second()])?;
            let oldest = now.as_second() - crate::queue::DEAD_LETTER_SECONDS;
            connection.execute("DELETE FROM queue WHERE dead AND sent_at < ?", [oldest])?;
            try_to_empty_log(connection).map(drop)
        })
        .await
    }
}

/// Moves the write-ahead log into the file and empties it. `false` if another connection is still using it.
fn try_to_empty_log(connection: &Connection) -> rusqlite::Result<bool> {
    connection.busy_timeout(CHECKPOINT_WAIT)?;
    let blocked = connection.query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |row| {
        row.get::<_, bool>(0)
    });
    connection.busy_timeout(BUSY_TIMEOUT)?;
    Ok(!blocked?)
}

/// What went wrong, in words that quote no stored value.
pub(crate) fn cause_of(error: &rusqlite::Error) -> String {
    use rusqlite::Error::*;
    match error {
        // The general code says nothing, and its message is about our own SQL, such as a table that is missing.
        SqliteFailure(code, Some(message))
            if code.extended_code.get() == rusqlite::ffi::SQLITE_ERROR =>
        {
            message.clone()
        }
        SqlInputError { msg, .. } => msg.clone(),
        SqliteFailure(code, _) => code.to_string(),
        FromSqlConversionFailure(column, ..)
        | IntegralValueOutOfRange(column, _)
        | Utf8Error(column, _)
        | InvalidColumnType(column, ..) => format!("a stored row is damaged in column {column}"),
        other => other.to_string(),
    }
}

/// Returns the format that the file had. A newer file is left untouched.
fn prepare(connection: &Connection) -> rusqlite::Result<u32> {
    connection.busy_timeout(BUSY_TIMEOUT)?;
    let format = connection.pragma_query_value(None, "user_version", |row| row.get(0))?;
    if format <= FORMAT {
        connection.execute_batch(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA secure_delete = ON;",
        )?;
    }
    if format == 0 {
        connection.execute_batch(SCHEMA)?;
    }
    if format <= FORMAT {
        add_queue_columns(connection)?;
    }
    Ok(format)
}

/// An earlier release still reads the file, and skips these.
fn add_queue_columns(connection: &Connection) -> rusqlite::Result<()> {
    let has = |name| {
        connection
            .prepare("SELECT 1 FROM pragma_table_info('queue') WHERE name = ?")?
            .exists([name])
    };
    for (name, definition) in [
        ("lane", "INTEGER NOT NULL DEFAULT 0"),
        ("destination", "TEXT NOT NULL DEFAULT ''"),
        ("bulk", "INTEGER NOT NULL DEFAULT 0"),
        ("running", "INTEGER NOT NULL DEFAULT 0"),
    ] {
        if !has(name)? {
            let added = connection
                .execute_batch(&format!("ALTER TABLE queue ADD COLUMN {name} {definition}"));
            // Another process may have been first.
            if !has(name)? {
                added?;
            }
        }
    }
    connection.execute_batch(
        "CREATE INDEX IF NOT EXISTS queue_in_order ON queue (lane, destination, bulk, id, visible_at) WHERE NOT dead",
    )
}
