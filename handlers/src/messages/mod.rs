//! Messages that callers leave for the front desk.

mod events;
mod message;
mod personal_data;
mod records;
mod rules;
mod tools;

use orbit_hooks_app::App;

pub use self::{
    message::{Channel, Message},
    rules::at_desk::{mark_message, messages, read_message},
};
pub(crate) use self::{
    message::{TO_THE_DESK, save_again},
    rules::{at_desk::messages_of, take::new_message_writes},
    tools::cleaned,
};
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
