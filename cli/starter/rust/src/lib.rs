//! The backend for a voice agent.

mod parking_fee;

use orbit_hooks_app::App;

/// The built-in tools and your own. An agent gets those that its `tools` lists in `config/agents.toml`.
pub fn app() -> App {
    App::new()
        .with(orbit_hooks_handlers::standard())
        .tool::<parking_fee::ParkingFee>()
}
