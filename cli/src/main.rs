//! `orbit-hooks`: the command line for the shipped features.

fn main() -> std::process::ExitCode {
    orbit_hooks::run(orbit_hooks_app::App::new().with(orbit_hooks_handlers::standard()))
}
