use std::{
    path::Path,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use orbit_hooks_backend::Failure;
use rusqlite::Connection;

const FILE_NAME: &str = "orbit-hooks.sqlite";
const FORMAT: u32 = 1;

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

/// The table and the queue, in one SQLite file that several processes can share.
#[derive(Clone)]
pub struct Database {
    connection: Arc<Mutex<Connection>>,
    /// Which of the file's queues this handle sends to and receives from. They share their dead letters.
    pub(crate) lane: u8,
}

impl Database {
    /// Opens the file in `folder`, and makes both if they are missing.
    pub fn open(folder: &Path) -> Result<Self, Failure> {
        let path = folder.join(FILE_NAME);
        let failed = |cause: &dyn std::fmt::Display| Failure::new(&path.display().to_string(), cause);
        crate::create_private_folder(folder).map_err(|error| failed(&error))?;
        let connection = Connection::open(&path).map_err(|error| failed(&error))?;
        match prepare(&connection).map_err(|error| failed(&error))? {
            ..=FORMAT => Ok(Self { connection: Arc::new(Mutex::new(connection)), lane: 0 }),
            newer => Err(failed(&format!("format {newer} needs a newer release of orbit-hooks"))),
        }
    }

    /// The same file, as the queue in which events wait for their handlers.
    #[must_use]
    pub fn delivery_queue(&self) -> Self {
        Self { lane: 1, ..self.clone() }
    }

    /// Whether the table has no items at all.
    pub async fn is_empty(&self) -> Result<bool, Failure> {
        self.run(|connection| {
            connection.query_row("SELECT NOT EXISTS (SELECT 1 FROM items)", [], |row| row.get(0))
        })
        .await
    }

    /// Runs `work` off the async threads, so that a locked file cannot hold up a deadline.
    pub(crate) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Connection) -> rusqlite::Result<T> + Send + 'static,
    ) -> Result<T, Failure> {
        let connection = self.connection.clone();
        let task = move || work(&mut connection.lock().unwrap_or_else(PoisonError::into_inner));
        match tokio::task::spawn_blocking(task).await {
            Ok(Ok(value)) => Ok(value),
            // Only the code: SQLite's own message can quote a value.
            Ok(Err(rusqlite::Error::SqliteFailure(error, _))) => Err(Failure::new("SQLite", error)),
            Ok(Err(_)) | Err(_) => Err(Failure::new("SQLite", "a row could not be read")),
        }
    }

    /// Deletes expired items and dead letters, as DynamoDB and SQS do, and empties the
    /// write-ahead log, which would otherwise keep deleted data on disk.
    pub async fn sweep(&self, now: jiff::Timestamp) -> Result<(), Failure> {
        self.run(move |connection| {
            connection.execute("DELETE FROM items WHERE expires_at <= ?", [now.as_second()])?;
            let oldest = now.as_second() - crate::queue::DEAD_LETTER_SECONDS;
            connection.execute("DELETE FROM queue WHERE dead AND sent_at < ?", [oldest])?;
            connection.query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |_| Ok(()))
        })
        .await
    }
}

/// Returns the format that the file had. A newer file is left untouched.
fn prepare(connection: &Connection) -> rusqlite::Result<u32> {
    connection.busy_timeout(Duration::from_secs(5))?;
    let format = connection.pragma_query_value(None, "user_version", |row| row.get(0))?;
    if format <= FORMAT {
        connection.execute_batch(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA secure_delete = ON;",
        )?;
    }
    if format == 0 {
        connection.execute_batch(SCHEMA)?;
    }
    if format <= FORMAT && !has_lanes(connection)? {
        // An earlier release still reads the file, and takes both lanes for one queue.
        let added = connection.execute_batch("ALTER TABLE queue ADD COLUMN lane INTEGER NOT NULL DEFAULT 0");
        // Another process may have been first.
        if !has_lanes(connection)? {
            added?;
        }
    }
    Ok(format)
}

fn has_lanes(connection: &Connection) -> rusqlite::Result<bool> {
    connection.prepare("SELECT 1 FROM pragma_table_info('queue') WHERE name = 'lane'")?.exists([])
}
