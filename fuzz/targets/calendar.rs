//! Any calendar gives an error, or busy times that are in order and touch the period.
#![no_main]

use jiff::{Timestamp, tz::TimeZone};
use orbit_hooks_handlers::calendars::IcsReader;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let period = Timestamp::constant(1_772_000_000, 0)..Timestamp::constant(1_776_000_000, 0);
    let mut reader = IcsReader::new(
        period.clone(),
        TimeZone::get("America/Santiago").unwrap(),
        None,
    );
    if let Ok(snapshot) = reader.read(text).and_then(|()| reader.finish()) {
        assert!(snapshot.busy.is_sorted_by_key(|it| it.start));
        assert!(
            snapshot
                .busy
                .iter()
                .all(|it| it.start < it.end && it.start < period.end && period.start < it.end)
        );
    }
});
