//! A call in progress: whose it is, its record, and the order of its writes.

mod active_call;
mod call_handle;
mod call_record;
mod configured;
mod directory;
mod guesses;
mod memory;
mod personal_data;
mod prompt_reads;
mod records;
mod statuses;
mod store_call;

use orbit_hooks_app::{App, hooks::AppHooks};

pub(crate) use self::{
    active_call::ActiveCall,
    call_record::{CallRecord, GivenProof, Proof, WrongProofs},
    configured::{businesses, too_many_guesses, with_config},
    directory::{PromptRenderer, record},
    prompt_reads::PromptReads,
    records::{CALL, CALLED_BUSINESS, PARTY, STATUS, beside_call, call_key, status_key},
    statuses::{Status, Statuses, mark_private, read_message_statuses},
};
pub use self::{
    call_handle::{CallHandle, Line},
    configured::{ConfiguredCall, needs_config},
    directory::fingerprint,
    statuses::read_statuses,
};
use crate::{config::Phone, feature::Feature};

pub(crate) const FEATURE: Feature = Feature {
    records: records::KINDS,
    ..Feature::EMPTY
};

pub(crate) fn calls(app: App) -> App {
    app.with(directory::agents).on_ping(Phone::load_rules)
}
