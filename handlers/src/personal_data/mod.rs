//! A person's wishes, and their rights to see and to erase what is kept about them.

mod erasure;
mod export;
mod privacy;
mod wishes;

pub(crate) use self::{
    erasure::erase_as_of,
    export::export_request_writes,
    privacy::{Circumstances, is_private},
    wishes::{Privacy, read_wishes, save_privacy},
};
pub use self::{
    erasure::{Erasure, Removed, erase, erase_and_report},
    export::{close_export_request, export, export_requests},
};
