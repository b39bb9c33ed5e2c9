//! Any file gives rows on rising lines, or an error.
#![no_main]
#![allow(dead_code)]

#[path = "../../cli/src/csv/cells.rs"]
mod cells;
#[path = "../../cli/src/csv/columns.rs"]
mod columns;
#[path = "../../cli/src/csv/formulas.rs"]
mod formulas;
#[path = "../../cli/src/csv/sheet.rs"]
mod sheet;

use cells::*;
use columns::*;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let required = &[&[DATE][..], &[NAME, FIRST_NAME]];
    let optional = &[TIME, END, END_DATE, LAST_NAME, PHONE, MINUTES];
    let Ok(sheet) = sheet::read(
        bytes,
        &sheet::Layout {
            required,
            optional,
            fields: &["notes"],
            chosen: &[],
        },
    ) else {
        return;
    };
    let zone = jiff::tz::TimeZone::UTC;
    assert!(sheet.rows.is_sorted_by(|a, b| a.line < b.line));
    let order = DateOrder::shown_by(&sheet.rows).map(|(order, _)| order);
    for row in &sheet.rows {
        let _ = (
            start(row, order, &zone).map(|start| minutes_until_end(row, start, order, &zone)),
            row.get(MINUTES).map(minutes),
        );
        assert!(name(row).map_or(true, |name| !name.contains(char::is_control)));
        for country in ["US", "GB"] {
            let _ = row
                .get(PHONE)
                .map(|text| phone(text, country.to_owned().try_into().ok()));
        }
    }
});
