//! A call in progress: whose it is, its record, and the order of its writes.

mod active_call;
mod call_record;
mod configured;
mod directory;
mod guesses;
mod memory;
mod statuses;

pub use self::directory::agents;
pub(crate) use self::{
    active_call::ActiveCall, call_record::CallRecord, call_record::GivenProof, call_record::Proof,
    call_record::WrongProofs, configured::businesses, configured::too_many_guesses,
    configured::with_config, directory::PromptRenderer, directory::record, statuses::Status,
    statuses::Statuses, statuses::mark_private,
};
pub use self::{
    active_call::{CallHandle, Line, record_call},
    configured::{ConfiguredCall, needs_config},
    directory::fingerprint,
    statuses::read_statuses,
};
