//! Keeps a cell as text in a spreadsheet, in a way that an import can undo exactly.
//!
//! Where a spreadsheet splits lines at `;`, quotes do not help: they count only at the start of what it takes
//! for a cell. So each part of a cell that follows a `;` is treated as a cell of its own.

/// East Asian spreadsheets also take the full-width forms.
const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
const OTHER_SEPARATORS: [char; 2] = [';', '\t'];

/// A spreadsheet may drop spaces and quotes. Apostrophes are skipped so that one which was typed gets another
/// before it, and cannot be taken for ours.
fn needs_apostrophe(part: &str) -> bool {
    part.trim_start_matches([' ', '"', '\''])
        .starts_with(FORMULA_STARTS)
}

/// `text` as a CSV cell, with an apostrophe before each part that could run as a formula.
pub(super) fn cell(text: &str) -> String {
    let mut guarded = String::new();
    for part in text.split_inclusive(OTHER_SEPARATORS) {
        if needs_apostrophe(part) {
            guarded.push('\'');
        }
        guarded.push_str(part);
    }
    if guarded.contains([',', '"', '\n', '\r']) || guarded.contains(OTHER_SEPARATORS) {
        format!("\"{}\"", guarded.replace('"', "\"\""))
    } else {
        guarded
    }
}

/// The text that [`cell`] was given, from the value that a CSV reader finds there.
pub(super) fn original(value: &str) -> String {
    value
        .split_inclusive(OTHER_SEPARATORS)
        .map(|part| {
            part.strip_prefix('\'')
                .filter(|rest| needs_apostrophe(rest))
                .unwrap_or(part)
        })
        .collect()
}
