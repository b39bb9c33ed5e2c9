//! The records of the calls log.

use super::personal_data::{erase_logged_calls, export_logged_calls, remove_latest_calls};
use crate::personal_data::{PersonalData, RecordKind, Treatment::By};

pub(super) const KINDS: &[RecordKind] = &[LOGGED_CALL, START];

/// By business, and then by its start.
pub(crate) const LOGGED_CALL: RecordKind = RecordKind {
    name: "Logged call",
    partition: "call-log#",
    item: "",
    personal: Some(PersonalData {
        export: By("Shown", export_logged_calls),
        erasure: By("Removed", erase_logged_calls),
        opt_out: By("Removed", remove_latest_calls),
    }),
};

pub(crate) const START: RecordKind = RecordKind {
    name: "When a logged call began",
    partition: "call#",
    item: "logged",
    personal: None,
};
