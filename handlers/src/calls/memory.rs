//! The calls that one instance has served, so that their tools need not wait to read the call's record.

use std::{
    collections::VecDeque,
    sync::{Mutex, PoisonError},
    time::Duration,
};

use orbit_hooks_backend::Key;
use orbit_hooks_records::{Moment, Record};

use super::call_record::CallRecord;

const MAX_CALLS: usize = 256;
/// Within the shortest time for which config can keep a call's record.
const MAX_AGE: Duration = Duration::from_secs(1800);

/// Each call's record as this instance last saw it. Another may have changed it since.
#[derive(Default)]
pub struct CallMemory(Mutex<VecDeque<(Moment, Record<CallRecord>)>>);

impl CallMemory {
    pub(crate) fn keep(&self, record: &Record<CallRecord>) {
        let mut calls = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        calls.retain(|(at, other)| other.key != record.key && at.elapsed() < MAX_AGE);
        calls.truncate(MAX_CALLS - 1);
        if record.value.is_some() {
            calls.push_front((Moment::now(), record.clone()));
        }
    }

    pub(crate) fn get(&self, key: &Key) -> Option<Record<CallRecord>> {
        let calls = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        calls
            .iter()
            .find(|(at, record)| record.key == *key && at.elapsed() < MAX_AGE)
            .map(|(_, record)| record.clone())
    }
}
