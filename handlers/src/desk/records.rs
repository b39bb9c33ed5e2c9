//! The record of someone who may use the desk.

use crate::personal_data::RecordKind;

pub(super) const KINDS: &[RecordKind] = &[DESK_USER];

pub(crate) const DESK_USER: RecordKind = RecordKind {
    name: "Someone at the front desk",
    partition: "desk-people",
    item: "",
    personal: None,
};
