//! A person's wishes, and their rights to see and to erase what is kept about them.
//!
//! This folder knows no feature. Each declares its kinds of record in its own `records.rs`.

mod caller_id;
mod erasure;
mod export;
mod export_requests;
mod links;
mod outcomes;
mod own_kinds;
mod person;
mod privacy;
mod record_kind;
mod records;
mod registry;
mod stored_wishes;
mod wishes;

pub(crate) use self::{
    caller_id::CallerId,
    export_requests::export_request_writes,
    links::{link, linked_keys, read_links, spellings},
    outcomes::Export,
    person::{Link, Person},
    privacy::{Circumstances, is_private},
    record_kind::{ONLY_ITEM, PersonalData, Treatment, Work},
    records::{CALLER_PARTITION, KINDS},
    registry::OptOutRules,
    stored_wishes::{read_wishes, save_privacy},
    wishes::Privacy,
};
pub use self::{
    export_requests::{close_export_request, export_requests},
    outcomes::{Erasure, Removed},
    record_kind::RecordKind,
    registry::Registry,
};
