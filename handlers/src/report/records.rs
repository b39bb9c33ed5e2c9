//! The report's own record.

use crate::personal_data::{ONLY_ITEM, RecordKind};

pub(super) const KINDS: &[RecordKind] = &[COVERAGE];

pub(super) const COVERAGE: RecordKind = RecordKind {
    name: "When counting began",
    partition: "counting#",
    item: ONLY_ITEM,
    personal: None,
};
