use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, bail};
use include_dir::{Dir, DirEntry, include_dir};

static CLINIC: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/../config");
static SHOP: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/../examples/shop");
static EVENTS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/../events");

#[derive(Clone, Copy, clap::ValueEnum)]
enum Example {
    /// Takes bookings
    Clinic,
    /// Calls your own API
    Shop,
}

#[derive(clap::Args)]
pub(crate) struct Init {
    /// Where to write config/ and events/
    #[arg(default_value = ".")]
    folder: PathBuf,
    #[arg(long, default_value = "clinic")]
    example: Example,
}

fn files(folder: &'static Dir<'_>, below: &Path, found: &mut Vec<(PathBuf, &'static [u8])>) {
    for entry in folder.entries() {
        match entry {
            DirEntry::Dir(folder) => files(folder, below, found),
            DirEntry::File(file) => found.push((below.join(file.path()), file.contents())),
        }
    }
}

impl Init {
    pub(crate) fn run(self) -> Result<()> {
        let config = match self.example {
            Example::Clinic => &CLINIC,
            Example::Shop => &SHOP,
        };
        let mut starter = Vec::new();
        files(config, &self.folder.join("config"), &mut starter);
        files(&EVENTS, &self.folder.join("events"), &mut starter);
        if let Some((path, _)) = starter.iter().find(|(path, _)| path.exists()) {
            bail!("{} exists, so nothing was written. Name another folder", path.display());
        }
        for (path, contents) in &starter {
            let written =
                path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(path, contents));
            written.with_context(|| format!("cannot write {}", path.display()))?;
        }
        eprintln!(
            "Wrote config/ and events/ in {}. In that folder, run: orbit-hooks serve",
            self.folder.display()
        );
        Ok(())
    }
}
