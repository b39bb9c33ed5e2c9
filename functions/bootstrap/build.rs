//! Checks the config folder and embeds it, so that a mistake fails the build and never a call.

use std::{env, path::PathBuf};

fn main() -> std::io::Result<()> {
    let variable = |name| {
        env::var_os(name)
            .filter(|value| !value.is_empty())
            .map(PathBuf::from)
    };
    let workspace = variable("CARGO_MANIFEST_DIR")
        .expect("cargo sets it")
        .join("../..");
    let folder = workspace.join(variable("ORBIT_HOOKS_CONFIG").unwrap_or_else(|| "config".into()));
    println!("cargo::rerun-if-env-changed=ORBIT_HOOKS_CONFIG");
    orbit_hooks_handlers::embed_for_built_in_tools(folder)
}
