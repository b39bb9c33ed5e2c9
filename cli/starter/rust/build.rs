//! Checks `config/` and builds it into the function. The command line reads the folder itself.

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "lambda")]
    orbit_hooks_handlers::embed("config")?;
    Ok(())
}
