//! Copies a data folder while it is in use.

use std::{fs, io, path::Path};

use orbit_hooks_backend::Failure;

use crate::{Database, create_private_folder, database::FILE_NAME};

/// Makes `target` a data folder with what `data` holds at one moment: the table, the queues and the secrets.
/// It appears whole or not at all.
pub async fn back_up(data: &Path, target: &Path) -> Result<(), Failure> {
    let failed = |error: io::Error| Failure::new(&target.display().to_string(), error);
    if !Database::is_in(data) {
        return Err(Failure::new(
            &data.display().to_string(),
            "there is no data in this folder",
        ));
    }
    if target.exists() {
        return Err(failed(io::Error::other(
            "it exists already, and a backup replaces nothing",
        )));
    }
    let absolute = std::path::absolute(target).map_err(failed)?;
    let parent = absolute.parent().unwrap_or(&absolute);
    fs::create_dir_all(parent).map_err(failed)?;
    let beside = tempfile::tempdir_in(parent).map_err(failed)?;
    let draft = beside.path().join("data");
    create_private_folder(&draft).map_err(failed)?;

    let file = draft.join(FILE_NAME);
    let name = file.to_string_lossy().into_owned();
    let database = Database::open(data)?;
    database
        .run(move |connection| connection.execute("VACUUM INTO ?", [name]))
        .await?;
    fs::File::open(file)
        .and_then(|it| it.sync_all())
        .map_err(failed)?;
    copy_secrets(&data.join("secrets"), &draft.join("secrets")).map_err(failed)?;
    fs::rename(draft, target).map_err(failed)
}

fn copy_secrets(from: &Path, to: &Path) -> io::Result<()> {
    if !from.is_dir() {
        return Ok(());
    }
    create_private_folder(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let copy = to.join(entry.file_name());
        fs::copy(entry.path(), &copy)?;
        let copy = fs::File::open(copy)?;
        // A replaced secret's overlap counts from this time.
        copy.set_modified(entry.metadata()?.modified()?)?;
        copy.sync_all()?;
    }
    Ok(())
}
