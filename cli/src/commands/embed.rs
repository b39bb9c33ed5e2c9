//! Does a build script's work for a project that has no Rust of its own.

use std::{fs, path::PathBuf};

use anyhow::Result;

use super::init::Source;

#[derive(clap::Args)]
pub(crate) struct Embed {
    /// The folder that holds agents.toml
    folder: PathBuf,
}

impl Embed {
    /// Cargo reads what this prints, and fails the build on a `cargo::error`.
    pub(crate) fn run(self) -> Result<()> {
        println!("cargo::rerun-if-changed=Cargo.lock");
        let lock = fs::read_to_string("Cargo.lock").unwrap_or_default();
        if let Ok(Source::Git {
            revision: Some(own),
            ..
        }) = Source::of_this_program()
            && let Some(locked) = locked_revision(&lock)
            && locked != own
        {
            // It could pass a key that the function does not know, and the function would not start.
            println!(
                "cargo::error=the command `orbit-hooks` is from revision {own}, and this project uses {locked}. \
                 Set each `rev` in function/Cargo.toml to the first, or install the second"
            );
        }
        Ok(orbit_hooks_handlers::embed_for_built_in_tools(self.folder)?)
    }
}

/// `None` for a project that gets orbit-hooks from a checkout.
fn locked_revision(lock: &str) -> Option<String> {
    let lock: toml::Table = lock.parse().ok()?;
    let mut packages = lock.get("package")?.as_array()?.iter();
    let handlers = packages
        .find(|it| it.get("name").and_then(toml::Value::as_str) == Some("orbit-hooks-handlers"))?;
    let (_, revision) = handlers.get("source")?.as_str()?.rsplit_once('#')?;
    Some(revision.into())
}
