//! What a prompt read, kept for the work after its answer, which then need not read it again.

use jiff::Timestamp;
use orbit_hooks_records::Record;

use crate::personal_data::Privacy;

/// Whatever is written from these must be on condition that they still hold.
pub(crate) struct PromptReads {
    /// When the prompt was made.
    pub(crate) at: Timestamp,
    /// Whether the business was closed then.
    pub(crate) is_closed: bool,
    /// The caller's, for each spelling of their number. None if the call has no number.
    pub(crate) wishes: Vec<Record<Privacy>>,
}
