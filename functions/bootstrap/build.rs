//! Checks the config folder and builds it into a release, so that a mistake fails the build and never a call.
//! The installed command does that, so that the build need not compile orbit-hooks a second time.

use std::{env, path::PathBuf, process::Command};

fn main() {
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
    // A debug build runs only on this machine, so it reads the folder when it starts and needs nothing installed.
    if env::var_os("CARGO_CFG_DEBUG_ASSERTIONS").is_some() {
        return println!("cargo::rustc-env=CONFIG_FOLDER={}", folder.display());
    }
    let install = "cargo install --locked --path cli";
    match Command::new("orbit-hooks")
        .arg("embed")
        .arg(folder)
        .current_dir(workspace)
        .status()
    {
        Ok(status) if status.success() => {}
        Ok(_) => println!(
            "cargo::error=`orbit-hooks embed` failed. Bring that command up to date with `{install}`"
        ),
        Err(error) => println!(
            "cargo::error=this build needs `orbit-hooks` on the PATH ({error}). Run `{install}`"
        ),
    }
}
