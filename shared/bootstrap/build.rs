//! Checks the config folder and embeds it, so that a mistake fails the build and never a call.

use std::{env, fs, path::PathBuf};

use orbit_hooks_agent_config::Config;

fn main() -> std::io::Result<()> {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let workspace = variable("CARGO_MANIFEST_DIR").expect("cargo sets it").join("../..");
    let folder = workspace.join(variable("ORBIT_HOOKS_CONFIG").unwrap_or_else(|| "config".into()));
    println!("cargo::rerun-if-env-changed=ORBIT_HOOKS_CONFIG");
    println!("cargo::rerun-if-changed={}", folder.display());

    let (files, errors) = match Config::read(&folder) {
        Ok(config) => (config.files().clone(), orbit_hooks_handlers::check(&config).errors),
        Err(problems) => (Default::default(), problems.0),
    };
    for error in errors {
        println!("cargo::error={}", error.to_string().replace('\n', " "));
    }
    // A prompt may lie outside the folder.
    for (name, _) in files.iter() {
        println!("cargo::rerun-if-changed={}", folder.join(name).display());
    }
    let embedded = variable("OUT_DIR").expect("cargo sets it").join("config.rs");
    fs::write(embedded, format!("&{:?}", files.iter().collect::<Vec<_>>()))
}
