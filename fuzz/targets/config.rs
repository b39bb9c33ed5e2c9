//! Any `agents.toml` is refused with its problems, or can be checked.
#![no_main]

use orbit_hooks_handlers::{Config, check};

libfuzzer_sys::fuzz_target!(|agents: &str| {
    match Config::parse([("agents.toml", agents), ("p", "p")].into_iter().collect()) {
        Ok(config) => drop(check(&config)),
        Err(problems) => assert!(!problems.0.is_empty()),
    }
});
