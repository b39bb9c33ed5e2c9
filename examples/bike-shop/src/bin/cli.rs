//! The command line, which knows this app's tools.

fn main() -> std::process::ExitCode {
    orbit_hooks::run(bike_shop::app())
}
