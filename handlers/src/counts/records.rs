//! The records of the report's counts.

use crate::personal_data::RecordKind;

pub(super) const KINDS: &[RecordKind] = &[NEW_COUNT, MONTH];

/// By business, and then by an id that means nothing.
pub(super) const NEW_COUNT: RecordKind = RecordKind {
    name: "Counts for the report",
    partition: "new-counts#",
    item: "",
    personal: None,
};

/// By business, and then by the month's first day.
pub(super) const MONTH: RecordKind = RecordKind {
    name: "Counts for the report",
    partition: "month-counts#",
    item: "",
    personal: None,
};
