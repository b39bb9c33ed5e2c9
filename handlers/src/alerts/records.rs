//! The records of alerts. None holds a message's words, or a caller's name or number.

use crate::personal_data::{PersonalData, RecordKind, Treatment::NoCode};

pub(super) const KINDS: &[RecordKind] = &[ALERT, OPEN_ALERT, ALERTS_TODAY];

/// By business, and then by its message's id.
pub(super) const ALERT: RecordKind = RecordKind {
    name: "Alert",
    partition: "alert#",
    item: "",
    personal: None,
};

/// One read finds those of every business that nobody has taken.
pub(super) const OPEN_ALERT: RecordKind = RecordKind {
    name: "Alert",
    partition: "open-alerts",
    item: "",
    personal: None,
};

pub(super) const ALERTS_TODAY: RecordKind = RecordKind {
    name: "Counts of alerts",
    partition: "alert-counts#",
    item: "",
    personal: Some(PersonalData {
        export: NoCode("Not shown"),
        erasure: NoCode("Stays until it expires"),
        opt_out: NoCode("Stays"),
    }),
};
