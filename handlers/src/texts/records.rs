//! The records of texts.

use super::personal_data::{erase_numbers, export_texts};
use crate::personal_data::{
    ONLY_ITEM, PersonalData, RecordKind,
    Treatment::{By, NoCode},
};

pub(super) const KINDS: &[RecordKind] = &[
    HISTORY,
    WAITING,
    REMINDER,
    WAITING_SEARCHED,
    ATTEMPTS,
    COUNTS,
];

/// By business, and then by confirmation.
pub(crate) const HISTORY: RecordKind = RecordKind {
    name: "A booking's texts",
    partition: "texts#",
    item: "",
    personal: Some(PersonalData {
        export: By(
            "The kind, time and state of each are shown, and its number if that is theirs",
            export_texts,
        ),
        erasure: By("Loses their number", erase_numbers),
        opt_out: NoCode("Stays"),
    }),
};

pub(crate) const WAITING: RecordKind = RecordKind {
    name: "Waiting texts",
    partition: "waiting-texts",
    item: "",
    personal: None,
};

pub(crate) const REMINDER: RecordKind = RecordKind {
    name: "Waiting texts",
    partition: "reminders#",
    item: "",
    personal: None,
};

/// Says that an earlier release's waiting texts have been listed.
pub(crate) const WAITING_SEARCHED: RecordKind = RecordKind {
    name: "Waiting texts",
    partition: "waiting-texts-searched",
    item: ONLY_ITEM,
    personal: None,
};

pub(crate) const ATTEMPTS: RecordKind = RecordKind {
    name: "Attempts to text",
    partition: "text-attempts",
    item: ONLY_ITEM,
    personal: None,
};

pub(crate) const COUNTS: RecordKind = RecordKind {
    name: "Counts of texts",
    partition: "text-counts#",
    item: "",
    personal: Some(PersonalData {
        export: NoCode("Not shown"),
        erasure: NoCode("Stays until it expires"),
        opt_out: NoCode("Stays"),
    }),
};
