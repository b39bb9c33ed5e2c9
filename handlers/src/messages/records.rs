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
            "Shown, or counted if they are only its number to call back",
            export_messages,
        ),
        erasure: By(
            "Removed, or loses only the number to call back",
            erase_messages,
        ),
        opt_out: NoCode("Stays"),
    }),
};
