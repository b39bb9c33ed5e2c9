//! The records of bookings and of the diary.

use orbit_hooks_backend::Key;

use super::personal_data::{erase_bookings, export_bookings};
use crate::personal_data::{
    CALLER_PARTITION, CallerId, ONLY_ITEM, PersonalData, RecordKind,
    Treatment::{By, NoCode},
};

pub(super) const KINDS: &[RecordKind] = &[
    BOOKING,
    CALLERS_COPY,
    DAY,
    KEPT_CLASH,
    CLASH_WATCH,
    TO_TELL,
    SEARCH_ENTRY,
    SEARCH_PROGRESS,
    SENT_FORM,
    CANCELLATION,
    IMPORTED_ROW,
    WITHHELD_BOOKINGS,
    WRONG_PROOFS,
];

/// Each write of one is announced.
pub(crate) const BOOKING: RecordKind = RecordKind {
    name: "Booking",
    partition: "booking#",
    item: ONLY_ITEM,
    personal: Some(PersonalData {
        export: By(
            "Shown, or counted if they are only its number to call back",
            export_bookings,
        ),
        erasure: By(
            "Cancelled and removed. If they are only its number to call back, it loses that, and its name and fields if no number made it",
            erase_bookings,
        ),
        opt_out: NoCode("Stays"),
    }),
};

pub(crate) const CALLERS_COPY: RecordKind = RecordKind {
    name: "The caller's copy of a booking",
    partition: CALLER_PARTITION,
    item: "booking#",
    personal: Some(PersonalData {
        export: NoCode("Shown with the booking"),
        erasure: NoCode("Goes with the booking"),
        opt_out: NoCode("Stays"),
    }),
};

/// By UTC date, with its releases after it.
pub(crate) const DAY: RecordKind = RecordKind {
    name: "A day of the diary",
    partition: "diary#",
    item: "",
    personal: Some(PersonalData {
        export: NoCode("Shown with the booking"),
        erasure: NoCode("Loses the booking's time"),
        opt_out: NoCode("Stays"),
    }),
};

pub(crate) const KEPT_CLASH: RecordKind = RecordKind {
    name: "A clash that was kept",
    partition: "kept#",
    item: "",
    personal: None,
};

pub(crate) const CLASH_WATCH: RecordKind = RecordKind {
    name: "Where the clashes are",
    partition: "clash-watch#",
    item: ONLY_ITEM,
    personal: None,
};

/// By business, and then by confirmation.
pub(crate) const TO_TELL: RecordKind = RecordKind {
    name: "A customer to tell",
    partition: "to-tell#",
    item: "",
    personal: None,
};

/// By business, and then by confirmation. It is written in each commit that writes its booking.
pub(crate) const SEARCH_ENTRY: RecordKind = RecordKind {
    name: "A booking's entry for search",
    partition: "search#",
    item: "",
    personal: Some(PersonalData {
        export: NoCode("Shown with the booking"),
        erasure: NoCode("Goes with the booking"),
        opt_out: NoCode("Stays"),
    }),
};

pub(crate) const SEARCH_PROGRESS: RecordKind = RecordKind {
    name: "Entries for earlier bookings",
    partition: "search-progress",
    item: ONLY_ITEM,
    personal: None,
};

pub(crate) const SENT_FORM: RecordKind = RecordKind {
    name: "A form that was sent",
    partition: "sent-form#",
    item: ONLY_ITEM,
    personal: None,
};

/// By their time.
pub(crate) const CANCELLATION: RecordKind = RecordKind {
    name: "List of cancellations",
    partition: "cancellations#",
    item: "",
    personal: None,
};

pub(crate) const IMPORTED_ROW: RecordKind = RecordKind {
    name: "Imported row",
    partition: "imported#",
    item: ONLY_ITEM,
    personal: Some(PersonalData {
        export: NoCode("Not shown"),
        erasure: NoCode("Stays until it expires"),
        opt_out: NoCode("Stays"),
    }),
};

pub(crate) const WITHHELD_BOOKINGS: RecordKind = RecordKind {
    name: "A day's bookings from withheld numbers",
    partition: "withheld-bookings#",
    item: "",
    personal: None,
};

pub(crate) const WRONG_PROOFS: RecordKind = RecordKind {
    name: "Counts of wrong proofs",
    partition: "wrong-proofs#",
    item: "",
    personal: Some(PersonalData {
        export: NoCode("Not shown"),
        erasure: NoCode("Stays until it expires"),
        opt_out: NoCode("Stays"),
    }),
};

pub(crate) fn callers_copy_key(caller: &CallerId, booking: &Key) -> Key {
    CALLERS_COPY.key(caller, BOOKING.partition_name(booking))
}
