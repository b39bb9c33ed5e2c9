//! Finds the table in a file: its encoding, its delimiter, and its header below any title rows.

use std::collections::HashMap;

use orbit_hooks_agent_config::decode_text;

const DELIMITERS: &[u8] = b",;\t|";
/// How far down the header may be.
const TITLE_ROWS: usize = 30;

/// The headings that a column may have, in lower case and with letters only. The first is its name.
pub(crate) type Column = &'static [&'static str];

pub(crate) struct Row {
    pub(crate) line: usize,
    cells: HashMap<&'static str, String>,
    /// Why its cells cannot be told apart.
    pub(crate) fault: Option<String>,
}

impl Row {
    /// Whether the file has the column, even if this row's cell is empty.
    pub(crate) fn has(&self, column: Column) -> bool {
        self.cells.contains_key(column[0])
    }

    /// `None` for an empty cell or a missing column.
    pub(crate) fn get(&self, column: Column) -> Option<&str> {
        self.cells.get(column[0]).map(String::as_str).filter(|text| !text.is_empty())
    }
}

pub(crate) struct Sheet {
    pub(crate) rows: Vec<Row>,
    pub(crate) ignored_headings: Vec<String>,
}

struct Record {
    line: usize,
    cells: Vec<String>,
    open_quote: bool,
}

fn records(text: &str, delimiter: u8) -> impl Iterator<Item = Record> {
    let mut builder = csv::ReaderBuilder::new();
    let mut reader =
        builder.has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes());
    let (mut record, mut start, mut line) = (csv::StringRecord::new(), 0, 1);
    std::iter::from_fn(move || {
        reader.read_record(&mut record).ok().filter(|more| *more)?;
        // The reader's own line count leaves out the empty lines before a record.
        let raw = text.get(start..reader.position().byte() as usize)?;
        let first_line = line + raw.len() - raw.trim_start_matches('\n').len();
        (start, line) = (start + raw.len(), line + raw.matches('\n').count());
        let open_quote = raw.trim().contains('\n') && raw.matches('"').count() % 2 == 1;
        Some(Record { line: first_line, cells: record.iter().map(unwrapped).collect(), open_quote })
    })
}

/// A cell without the padding and the wrappers that keep it as text in a spreadsheet.
fn unwrapped(cell: &str) -> String {
    let cell =
        cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}' | '\u{1a}'));
    let quoted = cell.strip_prefix("=\"").or(cell.strip_prefix('"')).and_then(|rest| rest.strip_suffix('"'));
    let marked = cell.strip_prefix('\'').filter(|rest| rest.starts_with(|c: char| !c.is_alphabetic()));
    quoted.filter(|inner| !inner.contains('"')).or(marked).unwrap_or(cell).to_owned()
}

fn heading(cell: &str) -> String {
    cell.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "")
}

/// Reads the rows below the first line that has a heading from each of `required`.
pub(crate) fn read(bytes: &[u8], required: &[&[Column]], optional: &[Column]) -> Result<Sheet, String> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err("this is a spreadsheet's own format. Save it as CSV first".into());
    }
    let text = decode_text(bytes);
    let is_header = |record: &Record| {
        let has = |column: &Column| record.cells.iter().any(|cell| column.contains(&heading(cell).as_str()));
        required.iter().all(|choices| choices.iter().any(has))
    };
    let found = DELIMITERS.iter().find_map(|&delimiter| {
        let mut below = records(&text, delimiter);
        let header = below.by_ref().take(TITLE_ROWS).find(is_header)?;
        Some((header, below))
    });
    let (header, below) = found.ok_or_else(|| {
        let names: Vec<_> = required.iter().map(|choices| choices[0][0]).collect();
        format!("no header row was found. It needs the columns {}", names.join(", "))
    })?;

    let headings: Vec<_> = header.cells.iter().map(|cell| heading(cell)).collect();
    let mut places = HashMap::new();
    for column in required.iter().copied().flatten().chain(optional) {
        let Some(name) = column.iter().find(|name| headings.iter().any(|heading| heading == **name)) else {
            continue;
        };
        let mut alike = (0..headings.len()).filter(|at| headings[*at] == **name);
        places.extend(alike.next().map(|at| (at, column[0])));
        if alike.next().is_some() {
            return Err(format!("line {}: two columns are headed `{name}`", header.line));
        }
    }
    let is_data = |record: &Record| record.cells.iter().any(|cell| !cell.is_empty()) && !is_header(record);
    let row = |record: Record| {
        let spills = record.cells.iter().skip(headings.len()).any(|cell| !cell.is_empty());
        let fault = match (record.open_quote, spills) {
            (true, _) => Some("a quote is never closed, so the lines after it were read as part of this one"),
            (_, true) => {
                Some("it has more cells than the header. Put quotes around a value that holds a comma")
            }
            _ => None,
        };
        let cells =
            record.cells.into_iter().enumerate().filter_map(|(at, cell)| Some((*places.get(&at)?, cell)));
        Row { line: record.line, cells: cells.collect(), fault: fault.map(str::to_owned) }
    };
    let rows = below.filter(is_data).map(row).collect();
    let ignored = header
        .cells
        .into_iter()
        .enumerate()
        .filter(|(at, cell)| !places.contains_key(at) && !cell.is_empty());
    Ok(Sheet { rows, ignored_headings: ignored.map(|(_, cell)| cell).collect() })
}
