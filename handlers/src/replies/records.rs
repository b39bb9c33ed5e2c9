//! The records of replies and answers.

use super::personal_data::{erase_answers, export_answers};
use crate::personal_data::{
    ONLY_ITEM, PersonalData, RecordKind,
    Treatment::{By, NoCode},
};

pub(super) const KINDS: &[RecordKind] = &[ANSWER, WAITING_ANSWER, RECEIVED];

/// By business, and then by id. Each write of one is announced.
pub(super) const ANSWER: RecordKind = RecordKind {
    name: "The desk's answer to a message",
    partition: "desk-notice#answers#",
    item: "",
    personal: Some(PersonalData {
        export: By("Shown", export_answers),
        erasure: By("Removed", erase_answers),
        opt_out: NoCode("Stays, and is not sent if it is still waiting"),
    }),
};

/// One read finds those of every business that have not gone yet.
pub(super) const WAITING_ANSWER: RecordKind = RecordKind {
    name: "Waiting texts",
    partition: "waiting-answers",
    item: "",
    personal: None,
};

/// By a hash of Orbit's id for the text.
pub(super) const RECEIVED: RecordKind = RecordKind {
    name: "A text that was received",
    partition: "received-text#",
    item: ONLY_ITEM,
    personal: None,
};
