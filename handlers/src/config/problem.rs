use std::fmt;

use toml::de::{DeTable, DeValue};

/// The one file that every config folder has.
pub const CONFIG_FILE: &str = "agents.toml";

/// A mistake in a config folder, with where it is and how to fix it.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
pub struct Problem {
    /// Its path inside the folder.
    pub file: String,
    /// Counted from 1.
    pub line: Option<usize>,
    /// What is wrong.
    pub message: String,
}

impl Problem {
    /// A problem in `file`.
    pub fn new(file: &str, line: Option<usize>, message: impl Into<String>) -> Self {
        Self {
            file: file.into(),
            line,
            message: message.into(),
        }
    }

    /// A problem with the key at `path` in `agents.toml`, whose text is `config`.
    pub(crate) fn at_key(config: &str, path: &[&str], message: impl fmt::Display) -> Self {
        let mut offset = None;
        let root = DeTable::parse(config).ok().map(toml::Spanned::into_inner);
        let mut table = root.as_ref();
        for name in path {
            let entry = table.and_then(|table| table.iter().find(|(key, _)| key.get_ref() == name));
            let Some((key, value)) = entry else { break };
            offset = Some(key.span().start);
            table = DeValue::as_table(value.get_ref());
        }
        let line = offset.map(|offset| line_of(config, offset));
        Self::new(CONFIG_FILE, line, format!("{}: {message}", path.join(".")))
    }

    /// `more_keys` are allowed beside those that an error about an unknown key lists.
    pub(crate) fn from_toml(config: &str, error: &toml::de::Error, more_keys: &[&str]) -> Self {
        let mut message = error
            .message()
            .trim()
            .replace("unknown field", "unknown key");
        message = message.replace("missing field", "missing key");
        if message.starts_with("unknown key") {
            message.extend(more_keys.iter().map(|key| format!(", `{key}`")));
            let mut quoted = message.split('`').skip(1).step_by(2);
            let hint = did_you_mean(quoted.next().unwrap_or_default(), quoted);
            message += &hint;
        }
        let line = error.span().map(|span| line_of(config, span.start));
        let text = line
            .and_then(|line| config.lines().nth(line - 1))
            .unwrap_or_default();
        if text.contains(['“', '”', '‘', '’', '\u{a0}']) {
            message += " (this line has curly quotes or a no-break space; TOML needs plain ones)";
        }
        let lacks = |key: &&str| message == format!("missing key `{key}`");
        if ["name", "time_zone", "prompt"].iter().any(lacks)
            && text.starts_with("[agents.")
            && text.matches('.').count() > 1
        {
            message += ". This heading begins a new business: is the key after `agents.` your own business's?";
        }
        Self::new(CONFIG_FILE, line, message)
    }
}

fn line_of(text: &str, offset: usize) -> usize {
    1 + text
        .bytes()
        .take(offset)
        .filter(|&byte| byte == b'\n')
        .count()
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}:{line}: {}", self.file, self.message),
            None => write!(f, "{}: {}", self.file, self.message),
        }
    }
}

/// Every mistake that was found, so that one run shows them all.
#[derive(Debug, thiserror::Error)]
#[error("{}", .0.iter().map(Problem::to_string).collect::<Vec<_>>().join("\n"))]
pub struct Problems(pub Vec<Problem>);

impl From<Problem> for Problems {
    fn from(problem: Problem) -> Self {
        Self(vec![problem])
    }
}

/// A hint to append to a message, or nothing where no known name is close to `typed`.
pub fn did_you_mean<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let typed = typed.to_lowercase();
    let score = |name: &str| strsim::normalized_damerau_levenshtein(&typed, &name.to_lowercase());
    let best = known
        .into_iter()
        .map(|name| (score(name), name))
        .max_by(|a, b| a.0.total_cmp(&b.0));
    match best {
        Some((0.6.., name)) => format!(". Did you mean `{name}`?"),
        _ => String::new(),
    }
}

/// Collects the problems with the keys below one table of `agents.toml`.
pub(crate) struct Findings<'a> {
    config: &'a str,
    table: Vec<String>,
    pub(super) problems: Vec<Problem>,
}

impl<'a> Findings<'a> {
    pub(super) fn new(config: &'a str) -> Self {
        Self {
            config,
            table: Vec::new(),
            problems: Vec::new(),
        }
    }

    /// Runs `check` with keys that are relative to the table at `path`.
    pub(crate) fn below<T>(&mut self, path: &[&str], check: impl FnOnce(&mut Self) -> T) -> T {
        let depth = self.table.len();
        self.table.extend(path.iter().map(|&name| name.to_owned()));
        let result = check(self);
        self.table.truncate(depth);
        result
    }

    pub(crate) fn add(&mut self, key: &[&str], message: impl fmt::Display) {
        let mut path: Vec<&str> = self.table.iter().map(String::as_str).collect();
        path.extend(key);
        self.problems
            .push(Problem::at_key(self.config, &path, message));
    }

    pub(crate) fn within(
        &mut self,
        key: &[&str],
        value: u32,
        range: std::ops::RangeInclusive<u32>,
    ) {
        if !range.contains(&value) {
            self.add(
                key,
                format!("must be from {} to {}", range.start(), range.end()),
            );
        }
    }
}
