//! Outside calendars: their busy time comes into the diary, and bookings go out to them.

mod config;
mod event_copy;
mod events;
mod former;
mod providers;
mod rules;
mod strays;
mod sync;
mod write;

pub use self::events::calendars;
pub(crate) use self::{
    config::Calendar, event_copy::rewrite_after_erasure, providers::snapshot::BookingEvent,
    providers::snapshot::event_id, rules::conflicts::Conflict,
};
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
