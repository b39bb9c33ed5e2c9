//! What is known of each caller, their opt-out, and what the vendors' events say about them.

mod caller;
mod contact;
mod events;
mod links;
mod personal_data;
mod records;

mod rules;
mod tools;

use orbit_hooks_app::App;

pub use self::caller::{import_caller, read_caller};
pub(crate) use self::{
    caller::{Caller, Profile, read_profile, save_profile},
    events::mentions::mentions,
    links::event_links::businesses_of_event,
    rules::opt_out::CleanCallRecord,
};
use crate::feature::Feature;

pub(crate) const FEATURE: Feature = Feature {
    tool_specs: tools::specs,
    records: records::KINDS,
    ..Feature::EMPTY
};

pub(crate) fn built_in_tools(app: App) -> App {
    app.with(tools::caller_tools)
}

pub(crate) fn worker(app: App) -> App {
    app.with(events::event_state)
}
