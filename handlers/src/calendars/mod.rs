//! Outside calendars: their busy time comes into the diary, and bookings go out to them.

mod check;
mod config;
mod event_copy;
mod events;
mod feed;
mod former;
mod personal_data;
mod providers;
mod records;
mod rules;
mod strays;
mod sync;
mod write;

use orbit_hooks_app::App;

pub(crate) use self::feed::feed_events;
pub use self::{
    config::CalendarKind,
    event_copy::EventCopy,
    events::{find_in_account, sync_all},
    providers::{
        connection::ReachCalendarsWith, google::GoogleApiUrl, ics::IcsReader, snapshot::Snapshot,
    },
    rules::{
        busy::window,
        conflicts::conflicts,
        remaining::{RemainingEvent, dismiss_remaining, events_about, remaining_events},
        status::{SyncStatus, statuses},
    },
};
use crate::feature::Feature;

pub(crate) const FEATURE: Feature = Feature {
    config: config::TABLE,
    check: check::check,
    records: records::KINDS,
    ..Feature::EMPTY
};

pub(crate) fn worker(app: App) -> App {
    app.with(events::calendars).with(events::conflict_events)
}
