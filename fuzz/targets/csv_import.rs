//! Any file gives rows on rising lines, or an error.
#![no_main]
#![allow(dead_code)]

#[path = "../../cli/src/csv/cells.rs"]
mod cells;
#[path = "../../cli/src/csv/sheet.rs"]
mod sheet;

use cells::*;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(sheet) = sheet::read(bytes, &[&[DATE], &[NAME, FIRST_NAME]], &[TIME, LAST_NAME, PHONE, MINUTES])
    else {
        return;
    };
    assert!(sheet.rows.is_sorted_by(|a, b| a.line < b.line));
    let order = DateOrder::shown_by(&sheet.rows).map(|(order, _)| order);
    for row in &sheet.rows {
        let _ = (date_and_time(row, order), row.get(MINUTES).map(minutes));
        assert!(name(row).map_or(true, |name| !name.contains(char::is_control)));
        for country in ["US", "GB"] {
            let _ = row.get(PHONE).map(|text| phone(text, country.to_owned().try_into().ok()));
        }
    }
});
