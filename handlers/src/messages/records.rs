//! The record of a message.

use super::personal_data::{erase_messages, export_messages};
use crate::personal_data::{
    PersonalData, RecordKind,
    Treatment::{By, NoCode},
};

pub(super) const KINDS: &[RecordKind] = &[MESSAGE];

/// By business, and then by id. Each write of one is announced.
pub(crate) const MESSAGE: RecordKind = RecordKind {
    name: "Message",
    partition: "desk-notice#messages#",
    item: "",
    personal: Some(PersonalData {
        export: By(
            "Shown, or only counted if it was left from another number",
            export_messages,
        ),
        erasure: By(
            "Removed. One that was left from another number loses only theirs",
            erase_messages,
        ),
        opt_out: NoCode("Stays"),
    }),
};
