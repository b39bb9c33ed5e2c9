//! The backend of `orbit-hooks serve`: one SQLite file and a folder of secrets.

mod backup;
mod bus;
mod database;
mod queue;
mod secrets;
mod store;

pub use backup::back_up;
pub use bus::PrintingBus;
pub use database::Database;
pub use queue::Backlog;
pub use secrets::LocalSecrets;

use std::{fs, io, path::Path};

/// Makes a folder that only its owner can read, and that git ignores wherever it is.
pub fn create_private_folder(path: &Path) -> io::Result<()> {
    if path.is_dir() {
        return Ok(());
    }
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(path)?;
    fs::write(path.join(".gitignore"), "*\n")
}
