//! The log lines of the test on this thread, through the product's own subscriber.

use std::{cell::RefCell, sync::Once};

use orbit_hooks_app::log;
use serde_json::Value;

thread_local!(static LINES: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) });

pub(crate) fn capture() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        let keep = log::subscriber(|record| {
            LINES.with_borrow_mut(|lines| lines.push(log::json(record, "test")))
        });
        tracing::subscriber::set_global_default(keep).unwrap();
    });
}

/// The lines since the last look.
pub fn take() -> Vec<Value> {
    LINES
        .take()
        .iter()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

pub fn last() -> Value {
    take().pop().unwrap()
}

/// Forgets the lines so far, without the cost of reading them.
pub fn discard() {
    LINES.take();
}
