//! Messages that callers leave for the front desk.

mod events;
mod message;
mod personal_data;
mod records;
mod rules;
mod tools;

use orbit_hooks_app::App;

pub use self::rules::at_desk::{mark_message, messages};
pub(crate) use self::{message::Message, rules::at_desk::messages_of};
use crate::feature::Feature;

pub(crate) const FEATURE: Feature = Feature {
    tool_specs: tools::specs,
    records: records::KINDS,
    ..Feature::EMPTY
};

pub(crate) fn built_in_tools(app: App) -> App {
    app.with(tools::message_tools)
}

pub(crate) fn worker(app: App) -> App {
    app.with(events::message_events)
}
