//! Builds a config folder into a binary.

use std::{
    env, fs, io,
    path::{Path, PathBuf},
};

use super::{problem::Problem, settings::Config};

/// For a build script: reads `folder`, and leaves it for [`include_config!`](orbit_hooks_agent_config::include_config).
/// A mistake in it, or any that `check` returns, fails the build with its file and line.
///
/// ```no_run
/// self::embed("config", |_| Vec::new())?;
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn embed_checked(
    folder: impl AsRef<Path>,
    check: impl FnOnce(&Config) -> Vec<Problem>,
) -> io::Result<()> {
    let folder = folder.as_ref();
    println!("cargo::rerun-if-changed={}", folder.display());
    let (files, errors) = match Config::read(folder) {
        Ok(config) => (config.files().clone(), check(&config)),
        Err(problems) => (Default::default(), problems.0),
    };
    for error in errors {
        println!("cargo::error={}", error.to_string().replace('\n', " "));
    }
    // A prompt may lie outside the folder.
    for (name, _) in files.iter() {
        println!("cargo::rerun-if-changed={}", folder.join(name).display());
    }
    let out =
        env::var_os("OUT_DIR").ok_or_else(|| io::Error::other("embed is for a build script"))?;
    fs::write(
        PathBuf::from(out).join("config.rs"),
        format!("{:?}", files.iter().collect::<Vec<_>>()),
    )
}

/// The config that this package's build script gave to [`embed`](self::embed), as a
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
