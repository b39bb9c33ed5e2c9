//! The records about a person's wishes, and those that the core keeps for any app.

use super::{
    own_kinds::{
        erase_app_records, erase_request, export_app_records, export_request, export_wishes,
    },
    record_kind::{
        ONLY_ITEM, PersonalData, RecordKind,
        Treatment::{By, NoCode},
    },
};

pub(crate) const KINDS: &[RecordKind] = &[
    WISHES,
    LINK,
    EXPORT_REQUEST,
    APP_RECORDS_ABOUT,
    APP_RECORDS,
    CALLER_NUMBER,
    EVENT,
    JOB,
    TURNS,
];

pub(crate) const WISHES: RecordKind = RecordKind {
    name: "Wishes",
    partition: CALLER_PARTITION,
    item: "privacy",
    personal: Some(PersonalData {
        export: By("Shown", export_wishes),
        erasure: NoCode("Gets the time of the erasure, and loses each earlier yes"),
        opt_out: NoCode("Gets the time of the opt-out"),
    }),
};

pub(crate) const LINK: RecordKind = RecordKind {
    name: "Link",
    partition: "links#",
    item: "",
    personal: Some(PersonalData {
        export: NoCode("Not shown"),
        erasure: NoCode("Goes with its record"),
        opt_out: NoCode("Stays"),
    }),
};

pub(crate) const EXPORT_REQUEST: RecordKind = RecordKind {
    name: "Request for data",
    partition: "export-requests",
    item: "",
    personal: Some(PersonalData {
        export: By("Its time is shown", export_request),
        erasure: By("Removed", erase_request),
        opt_out: NoCode("Stays"),
    }),
};

pub(crate) const APP_RECORDS_ABOUT: RecordKind = RecordKind {
    name: "An app's own records about a person",
    partition: "app-caller#",
    item: "",
    personal: Some(PersonalData {
        export: By("Shown", export_app_records),
        erasure: By("Removed", erase_app_records),
        opt_out: NoCode("Stays, and `caller_records` no longer gives it"),
    }),
};

pub(crate) const APP_RECORDS: RecordKind = RecordKind {
    name: "An app's other records",
    partition: "app#",
    item: "",
    personal: None,
};

pub(crate) const CALLER_NUMBER: RecordKind = RecordKind {
    name: "A call's number, in an app with no config",
    partition: "caller-number#",
    item: ONLY_ITEM,
    personal: Some(PersonalData {
        export: NoCode("Not shown"),
        erasure: NoCode("Stays until it expires"),
        opt_out: NoCode("Stays"),
    }),
};

pub(crate) const EVENT: RecordKind = RecordKind {
    name: "Event",
    partition: "event#",
    item: ONLY_ITEM,
    personal: None,
};

pub(crate) const JOB: RecordKind = RecordKind {
    name: "A job's runs",
    partition: "job#",
    item: ONLY_ITEM,
    personal: None,
};

pub(crate) const TURNS: RecordKind = RecordKind {
    name: "Turns at a destination",
    partition: "turns#",
    item: ONLY_ITEM,
    personal: None,
};

/// Holds all that a prompt needs to know of a caller, so that one query reads it.
pub(crate) const CALLER_PARTITION: &str = "caller#";
