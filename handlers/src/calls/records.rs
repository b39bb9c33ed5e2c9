//! The records of a call.

use orbit_hooks_backend::Key;
use orbit_hooks_records::keys::digest;

use super::personal_data::{
    erase_calls, erase_statuses, export_calls, export_statuses, mark_calls_private,
    mark_statuses_private,
};
use crate::personal_data::{
    ONLY_ITEM, PersonalData, RecordKind,
    Treatment::{By, NoCode},
};

pub(super) const KINDS: &[RecordKind] = &[CALL, PARTY, CALLED_BUSINESS, STATUS, GUESSES];

pub(crate) const CALL: RecordKind = RecordKind {
    name: "A call in progress",
    partition: "call#",
    item: ONLY_ITEM,
    personal: Some(PersonalData {
        export: By(
            "The business, the latest result and the proofs are shown",
            export_calls,
        ),
        erasure: By("Removed, and the call is marked as private", erase_calls),
        opt_out: By(
            "This call's loses its latest result, and earlier ones stay until they expire. The 20 latest calls are marked as private",
            mark_calls_private,
        ),
    }),
};

/// It outlasts the call's record.
pub(crate) const PARTY: RecordKind = RecordKind {
    name: "Who was on a call",
    partition: "call#",
    item: "party",
    personal: Some(PersonalData {
        export: NoCode("Not shown"),
        erasure: NoCode("Goes with the call"),
        opt_out: NoCode("Stays"),
    }),
};

/// It outlasts the call's record.
pub(crate) const CALLED_BUSINESS: RecordKind = RecordKind {
    name: "Which business a call was for",
    partition: "call#",
    item: "business",
    personal: None,
};

pub(crate) const STATUS: RecordKind = RecordKind {
    name: "State of a message or a call",
    partition: "status#",
    item: ONLY_ITEM,
    personal: Some(PersonalData {
        export: By("A call's states are shown", export_statuses),
        erasure: By("A call's is replaced by a mark", erase_statuses),
        opt_out: By(
            "Those of the 20 latest calls are replaced by a mark",
            mark_statuses_private,
        ),
    }),
};

pub(crate) const GUESSES: RecordKind = RecordKind {
    name: "Counts of wrong guesses",
    partition: "guesses#",
    item: "",
    personal: Some(PersonalData {
        export: NoCode("Not shown"),
        erasure: NoCode("Stays until it expires"),
        opt_out: NoCode("Stays"),
    }),
};

pub(crate) fn call_key(call_id: &str) -> Key {
    CALL.key_in(digest(&[call_id]))
}

pub(crate) fn status_key(id: &str) -> Key {
    STATUS.key_in(digest(&[id]))
}

/// The record of `kind` that belongs to the call at `call`. Both partitions end in the same hash.
pub(crate) fn beside_call(kind: &RecordKind, call: &Key) -> Key {
    kind.key_in(CALL.partition_name(call))
}
