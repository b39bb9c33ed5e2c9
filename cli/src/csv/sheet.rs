//! Finds the table in a file: its encoding, its delimiter, and its header below any title rows.

use orbit_hooks_handlers::decode_text;

use super::{
    columns::{
        CLASH, Column, EXPORTED, NAME, PHONE, SERVICE, SOMETIMES_EXPORTED, STAFF, clash_heading,
        words,
    },
    formulas,
};

const DELIMITERS: &[u8] = b",;\t|";
const MAX_BYTES: usize = 100_000_000;
/// How far down the header may be.
const TITLE_ROWS: usize = 30;

/// What an import looks for in a file.
pub(crate) struct Layout<'a> {
    /// The header is the first line that has a column from each of these groups.
    pub(crate) required: &'a [&'a [Column]],
    pub(crate) optional: &'a [Column],
    /// A business's own fields, whose headings are their names.
    pub(crate) fields: &'a [&'a str],
    /// From `--column`: a column's or a field's name, and its heading in this file.
    pub(crate) chosen: &'a [(String, String)],
}

pub(crate) struct Row {
    pub(crate) line: usize,
    /// By the name of the column. Only phone numbers come from several, the likeliest first.
    cells: Vec<(String, String)>,
    /// The cells of the business's own fields, by name.
    fields: Vec<(String, String)>,
    /// It is from our own export, so its text is as it was stored.
    pub(crate) is_exported: bool,
    /// Why its cells cannot be told apart.
    pub(crate) fault: Option<String>,
}

impl Row {
    /// Each cell under this name, even an empty one.
    pub(crate) fn cells(&self, name: &str) -> impl Iterator<Item = &str> {
        self.cells
            .iter()
            .filter(move |(column, _)| column == name)
            .map(|(_, text)| text.as_str())
    }

    /// The value of one of the business's own fields, unless it is empty.
    pub(crate) fn field(&self, name: &str) -> Option<&str> {
        self.fields
            .iter()
            .find(|(field, text)| field == name && !text.is_empty())
            .map(|(_, text)| text.as_str())
    }

    /// Whether the file has the column, even if this row's cell is empty.
    pub(crate) fn has(&self, column: Column) -> bool {
        self.cells(column.name).next().is_some()
    }

    /// `None` for an empty cell or a missing column.
    pub(crate) fn get(&self, column: Column) -> Option<&str> {
        self.cells(column.name).find(|text| !text.is_empty())
    }
}

pub(crate) struct Sheet {
    pub(crate) rows: Vec<Row>,
    pub(crate) ignored_headings: Vec<String>,
}

struct Record {
    line: usize,
    cells: Vec<String>,
    /// The same cells, before they were [`unwrapped`].
    raw: csv::StringRecord,
    open_quote: bool,
}

fn records(text: &str, delimiter: u8) -> impl Iterator<Item = Record> {
    let mut builder = csv::ReaderBuilder::new();
    let mut reader = builder
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text.as_bytes());
    let mut record = csv::StringRecord::new();
    let mut start = 0;
    let mut line = 1;
    std::iter::from_fn(move || {
        reader.read_record(&mut record).ok().filter(|more| *more)?;
        // The reader's own line count leaves out the empty lines before a record.
        let raw = text.get(start..reader.position().byte() as usize)?;
        let first_line = line + raw.len() - raw.trim_start_matches('\n').len();
        (start, line) = (start + raw.len(), line + raw.matches('\n').count());
        let open_quote = raw.trim().contains('\n') && raw.matches('"').count() % 2 == 1;
        Some(Record {
            line: first_line,
            cells: record.iter().map(unwrapped).collect(),
            raw: record.clone(),
            open_quote,
        })
    })
}

/// A cell without the padding and the wrappers that keep it as text in a spreadsheet.
fn unwrapped(cell: &str) -> String {
    let cell = cell.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}' | '\u{1a}')
    });
    let quoted = cell
        .strip_prefix("=\"")
        .or(cell.strip_prefix('"'))
        .and_then(|rest| rest.strip_suffix('"'));
    let marked = cell
        .strip_prefix('\'')
        .filter(|rest| rest.starts_with(|c: char| !c.is_alphabetic()));
    quoted
        .filter(|inner| !inner.contains('"'))
        .or(marked)
        .unwrap_or(cell)
        .to_owned()
}

/// Which cells of a line hold which column and which field.
struct Places {
    columns: Vec<(String, usize)>,
    fields: Vec<(String, usize)>,
    is_export: bool,
}

impl Places {
    fn all(&self) -> impl Iterator<Item = usize> {
        self.columns.iter().chain(&self.fields).map(|(_, at)| *at)
    }

    fn row(&self, record: &Record, fault: Option<&str>) -> Row {
        let cell = |(name, at): &(String, usize), is_free_text: bool| {
            let text = if self.is_export && is_free_text {
                record
                    .raw
                    .get(*at)
                    .map(|raw| formulas::original(raw.trim()))
            } else {
                record.cells.get(*at).cloned()
            };
            (name.clone(), text.unwrap_or_default())
        };
        let is_free_text = |name: &str| [NAME.name, STAFF.name, SERVICE.name].contains(&name);
        Row {
            line: record.line,
            cells: self
                .columns
                .iter()
                .map(|place| cell(place, is_free_text(&place.0)))
                .collect(),
            fields: self.fields.iter().map(|place| cell(place, true)).collect(),
            is_exported: self.is_export,
            fault: fault.map(str::to_owned),
        }
    }
}

impl Layout<'_> {
    fn columns(&self) -> impl Iterator<Item = Column> {
        self.required
            .iter()
            .copied()
            .flatten()
            .chain(self.optional)
            .copied()
    }

    /// `None` unless the line is the header.
    fn places(&self, cells: &[String]) -> Option<Places> {
        self.places_in_export(cells).or_else(|| {
            // In another system's file, a field such as `last_name` is also the column of that name.
            let columns = self.places_by_meaning(cells)?;
            let fields = columns
                .iter()
                .filter(|(name, _)| self.fields.contains(&name.as_str()))
                .cloned()
                .collect();
            Some(Places {
                columns,
                fields,
                is_export: false,
            })
        })
    }

    /// In our own export a heading means just what it says, so a field such as `cancelled` is only a field.
    fn places_in_export(&self, cells: &[String]) -> Option<Places> {
        let is_known = |cell: &str| {
            self.fields.contains(&cell)
                || EXPORTED
                    .iter()
                    .chain(&SOMETIMES_EXPORTED)
                    .any(|it| it.name == cell)
        };
        let place = |name: &str, heading: &str| {
            let retyped = || {
                cells
                    .iter()
                    .position(|cell| !is_known(cell) && words(cell) == words(heading))
            };
            Some((
                name.to_owned(),
                cells
                    .iter()
                    .position(|cell| cell == heading)
                    .or_else(retyped)?,
            ))
        };
        let mut columns: Vec<_> = EXPORTED
            .iter()
            .map(|it| place(it.name, it.name))
            .collect::<Option<_>>()?;
        let has_clash_field = self.fields.contains(&CLASH.name);
        columns.extend(SOMETIMES_EXPORTED.iter().filter_map(|Column { name, .. }| {
            place(
                name,
                if *name == CLASH.name {
                    clash_heading(has_clash_field)
                } else {
                    name
                },
            )
        }));
        let fields = self
            .fields
            .iter()
            .filter_map(|name| place(name, name))
            .collect();
        self.chosen.is_empty().then_some(Places {
            columns,
            fields,
            is_export: true,
        })
    }

    fn places_by_meaning(&self, cells: &[String]) -> Option<Vec<(String, usize)>> {
        let headings: Vec<_> = cells.iter().map(|cell| words(cell)).collect();
        let headed = |name: &str| {
            headings
                .iter()
                .position(|heading| heading.concat() == words(name).concat())
        };
        let mut places: Vec<_> = self
            .chosen
            .iter()
            .map(|(name, heading)| Some((name.clone(), headed(heading)?)))
            .collect::<Option<_>>()?;
        let is_open =
            |places: &[(String, usize)], at: usize| places.iter().all(|(_, taken)| *taken != at);
        let is_chosen = |name: &str| self.chosen.iter().any(|(chosen, _)| chosen == name);
        for name in self.fields.iter().filter(|name| !is_chosen(name)) {
            places.extend(
                headed(name)
                    .filter(|at| is_open(&places, *at))
                    .map(|at| ((*name).to_owned(), at)),
            );
        }
        for column in self.columns().filter(|column| !is_chosen(column.name)) {
            let open = (0..headings.len()).filter(|at| is_open(&places, *at));
            let mut fitting: Vec<_> = open
                .filter_map(|at| Some((column.rank(&headings[at])?, at)))
                .collect();
            fitting.sort_unstable();
            // A bare "Number" is a phone number only where nothing else is.
            let is_vague = |at: usize| headings[at] == ["number"];
            if fitting.iter().any(|(_, at)| !is_vague(*at)) {
                fitting.retain(|(_, at)| !is_vague(*at));
            }
            fitting.truncate(if column.name == PHONE.name {
                usize::MAX
            } else {
                1
            });
            places.extend(
                fitting
                    .into_iter()
                    .map(|(_, at)| (column.name.to_owned(), at)),
            );
        }
        let has = |column: &Column| places.iter().any(|(name, _)| name == column.name);
        self.required
            .iter()
            .all(|choices| choices.iter().any(has))
            .then_some(places)
    }

    fn names(&self) -> String {
        self.columns()
            .map(|column| column.name)
            .chain(self.fields.iter().copied())
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// Lists the widest line near the top, which is most likely the header.
    fn no_header(&self, text: &str) -> String {
        let lines = DELIMITERS
            .iter()
            .flat_map(|&delimiter| records(text, delimiter).take(TITLE_ROWS));
        let filled = |record: Record| {
            record
                .cells
                .into_iter()
                .filter(|cell| !cell.is_empty())
                .collect::<Vec<_>>()
        };
        let widest = lines
            .map(filled)
            .min_by_key(|cells| std::cmp::Reverse(cells.len()))
            .unwrap_or_default();
        let needed: Vec<_> = self
            .required
            .iter()
            .map(|choices| choices[0].name)
            .collect();
        let shown: Vec<_> = widest
            .iter()
            .take(100)
            .map(|cell| format!("{:?}", cell.chars().take(60).collect::<String>()))
            .collect();
        format!(
            "no header row was found. It needs the columns {}{}. The headings seem to be: {}. Say which is which with \
             --column FIELD=HEADING, as in --column {}={}. The fields are: {}",
            needed.join(", "),
            if self.chosen.is_empty() {
                ""
            } else {
                ", and each heading that --column names"
            },
            shown.join(", "),
            needed[0],
            shown.first().map_or("HEADING", String::as_str),
            self.names()
        )
    }
}

/// Reads the rows below the header.
pub(crate) fn read(bytes: &[u8], layout: &Layout<'_>) -> Result<Sheet, String> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err("this is a spreadsheet's own format. Save it as CSV first".into());
    }
    if bytes.len() > MAX_BYTES {
        return Err(format!(
            "it is larger than {} MB. Split it into several files",
            MAX_BYTES / 1_000_000
        ));
    }
    let names = layout.names();
    if let Some((unknown, _)) = layout
        .chosen
        .iter()
        .find(|(chosen, _)| names.split(", ").all(|name| name != chosen))
    {
        return Err(format!(
            "--column has no field `{unknown}`. The fields are: {names}"
        ));
    }
    let text = decode_text(bytes);
    let found = DELIMITERS.iter().find_map(|&delimiter| {
        let mut below = records(&text, delimiter);
        let (places, header) = below
            .by_ref()
            .take(TITLE_ROWS)
            .find_map(|line| Some((layout.places(&line.cells)?, line)))?;
        Some((places, header, below))
    });
    let (places, header, below) = found.ok_or_else(|| layout.no_header(&text))?;
    let heading = |cell: &String| {
        if places.is_export {
            cell.clone()
        } else {
            words(cell).concat()
        }
    };
    let headings: Vec<_> = header.cells.iter().map(heading).collect();
    if let Some(at) = places.all().find(|at| {
        headings
            .iter()
            .filter(|other| **other == headings[*at])
            .count()
            > 1
    }) {
        return Err(format!(
            "line {}: two columns are headed `{}`",
            header.line, headings[at]
        ));
    }
    let is_header = |record: &Record| {
        places
            .all()
            .all(|at| record.cells.get(at) == header.cells.get(at))
    };
    let is_data =
        |record: &Record| record.cells.iter().any(|cell| !cell.is_empty()) && !is_header(record);
    let row = |record: Record| {
        let spills = record
            .cells
            .iter()
            .skip(headings.len())
            .any(|cell| !cell.is_empty());
        let fault = match (record.open_quote, spills) {
            (true, _) => {
                Some("a quote is never closed, so the lines after it were read as part of this one")
            }
            (_, true) => Some(
                "it has more cells than the header. Put quotes around a value that holds a comma",
            ),
            _ => None,
        };
        places.row(&record, fault)
    };
    let rows = below.filter(is_data).map(row).collect();
    let ignored = header
        .cells
        .into_iter()
        .enumerate()
        .filter(|(at, cell)| places.all().all(|used| used != *at) && !cell.is_empty());
    Ok(Sheet {
        rows,
        ignored_headings: ignored.map(|(_, cell)| cell).collect(),
    })
}
