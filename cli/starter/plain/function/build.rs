//! Checks `config/` and builds it into the function. The installed command does that, so that the
//! build need not compile orbit-hooks a second time.

fn main() {
    let embed = std::process::Command::new("orbit-hooks")
        .args(["embed", "../config"])
        .status();
    match embed {
        Ok(status) if status.success() => {}
        Ok(_) => println!("cargo::error=`orbit-hooks embed` failed. Is that command up to date?"),
        Err(error) => println!("cargo::error=this build needs `orbit-hooks` on the PATH: {error}"),
    }
}
