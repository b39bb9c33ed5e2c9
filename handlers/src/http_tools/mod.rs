//! Tools and lookups that config points at the user's own API.

mod check;
mod config;
mod fetch;
mod request;
mod response;
mod schema;
mod tools;
mod withheld;

use orbit_hooks_app::App;

pub(crate) use self::{config::HttpTool, response::steps, tools::context_fields};
use crate::feature::Feature;

pub(crate) const FEATURE: Feature = Feature {
    config: config::TABLE,
    check: check::check,
    ..Feature::EMPTY
};

pub(crate) fn config_tools(app: App) -> App {
    app.with(tools::http_tools)
}
