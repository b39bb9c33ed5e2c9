//! The prompt and greeting that config renders before a call.

mod check;
mod for_call;
mod render;
mod variables;

use orbit_hooks_app::App;

pub use self::render::preview;
use crate::feature::Feature;

pub(crate) const FEATURE: Feature = Feature {
    check: check::check,
    ..Feature::EMPTY
};

pub(crate) fn prompts(app: App) -> App {
    app.with(for_call::prompts)
}
