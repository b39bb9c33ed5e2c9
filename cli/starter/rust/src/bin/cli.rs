//! The command line, which knows this app's tools. Try `cargo run -- serve`.

fn main() -> std::process::ExitCode {
    orbit_hooks::run(voice_agent::app())
}
