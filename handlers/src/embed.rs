use std::{io, path::Path};

use crate::check::check_before_build;

/// For the build script of an app that has tools of its own: checks the config in `folder`, and leaves it
/// for [`include_config!`](orbit_hooks_handlers::include_config). A mistake fails the build with its file and line.
///
/// A build script cannot see the app's tools, so a name in `tools` that it does not know is let through.
/// The app's own `check` command finds a misspelt one.
pub fn embed(folder: impl AsRef<Path>) -> io::Result<()> {
    crate::config::embed_checked(folder, |config| check_before_build(config).errors)
}
