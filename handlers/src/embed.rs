//! Builds a config folder into a binary.

use std::{
    env, fs, io,
    path::{Path, PathBuf},
};

use crate::{
    check::{check, check_before_build},
    config::{Config, Files, Report},
};

/// For the build script of an app that has tools of its own: checks the config in `folder`, and leaves it
/// for [`include_config!`](crate::include_config). A mistake fails the build with its file and line.
///
/// A build script cannot see the app's tools, so a name in `tools` that it does not know is let through.
/// The app's own `check` command finds a misspelt one.
///
/// ```no_run
/// orbit_hooks_handlers::embed("config")?;
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn embed(folder: impl AsRef<Path>) -> io::Result<()> {
    check_and_write(folder.as_ref(), check_before_build)
}

/// As [`embed`], for an app that has only the built-in tools. It refuses any other name in `tools`.
pub fn embed_for_built_in_tools(folder: impl AsRef<Path>) -> io::Result<()> {
    check_and_write(folder.as_ref(), check)
}

fn check_and_write(folder: &Path, check: fn(&Config) -> Report) -> io::Result<()> {
    let out =
        env::var_os("OUT_DIR").ok_or_else(|| io::Error::other("embed is for a build script"))?;
    println!("cargo::rerun-if-changed={}", folder.display());
    let (files, errors) = match Config::read(folder) {
        Ok(config) => (config.files().clone(), check(&config).errors),
        Err(problems) => (Files::default(), problems.0),
    };
    for error in errors {
        println!("cargo::error={}", error.to_string().replace('\n', " "));
    }
    // A prompt may lie outside the folder.
    for (name, _) in files.iter() {
        println!("cargo::rerun-if-changed={}", folder.join(name).display());
    }
    let source = format!("{:?}", files.iter().collect::<Vec<_>>());
    let file = PathBuf::from(out).join("config.rs");
    fs::write(&file, source)
        .map_err(|error| io::Error::other(format!("cannot write {}: {error}", file.display())))
}

/// The config that this package's build script gave to [`embed`](crate::embed()), as a
/// `Result<Config, Problems>`.
#[macro_export]
macro_rules! include_config {
    () => {
        $crate::Config::parse(
            include!(concat!(env!("OUT_DIR"), "/config.rs"))
                .into_iter()
                .collect(),
        )
    };
}
