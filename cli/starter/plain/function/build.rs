//! Checks `config/` and builds it into the function.

fn main() -> std::io::Result<()> {
    orbit_hooks_handlers::embed_checked("../config", |config| orbit_hooks_handlers::check(config).errors)
}
