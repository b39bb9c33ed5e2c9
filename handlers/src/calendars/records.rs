//! The records of calendars.

use super::personal_data::rewrite_events;
use crate::personal_data::{
    PersonalData, RecordKind,
    Treatment::{By, NoCode},
};

pub(super) const KINDS: &[RecordKind] = &[EVENT_COPY, SYNC_STATUS, CONFLICT, KNOWN_CALENDAR];

pub(crate) const EVENT_COPY: RecordKind = RecordKind {
    name: "A booking's event in a calendar",
    partition: "calendar-events#",
    item: "",
    personal: Some(PersonalData {
        export: NoCode("Not shown, since it holds no name or number"),
        erasure: By("Has the next sync blank the event", rewrite_events),
        opt_out: NoCode("Stays"),
    }),
};

pub(crate) const SYNC_STATUS: RecordKind = RecordKind {
    name: "Calendar",
    partition: "calendars",
    item: "",
    personal: None,
};

/// Each write of one is announced.
pub(crate) const CONFLICT: RecordKind = RecordKind {
    name: "Calendar",
    partition: "desk-notice#conflicts#",
    item: "",
    personal: None,
};

/// The calendars that may still hold events, so that those are found once config has dropped them.
pub(crate) const KNOWN_CALENDAR: RecordKind = RecordKind {
    name: "Calendar",
    partition: "calendar-keys",
    item: "",
    personal: None,
};
