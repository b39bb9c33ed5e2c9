//! The records of pushed config.

use crate::personal_data::{ONLY_ITEM, RecordKind};

pub(super) const KINDS: &[RecordKind] = &[PUSH, LATEST, FILES, REPLACED];

pub(crate) const PUSH: RecordKind = RecordKind {
    name: "Pushed config",
    partition: "config-pushes",
    item: "",
    personal: None,
};

pub(crate) const LATEST: RecordKind = RecordKind {
    name: "Pushed config",
    partition: "config",
    item: "latest",
    personal: None,
};

pub(crate) const FILES: RecordKind = RecordKind {
    name: "Pushed config",
    partition: "config-files#",
    item: "",
    personal: None,
};

/// In the main table, the id of a push that a deployment has replaced. Without it, the push would come
/// back if the earlier config were ever deployed again.
pub(crate) const REPLACED: RecordKind = RecordKind {
    name: "Pushed config",
    partition: "replaced-config",
    item: ONLY_ITEM,
    personal: None,
};
