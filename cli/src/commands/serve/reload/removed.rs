//! What a config has lost. Only keys and file names are given, since a value can be a phone number.

use orbit_hooks_handlers::{CONFIG_FILE, Files};
use toml::{Table, Value};

use crate::output::count;

/// Each table, key and file that `old` has and `new` lacks, and each list or prompt that has lost some of itself.
pub(super) fn between(old: &Files, new: &Files) -> Vec<String> {
    let settings = |files: &Files| {
        files
            .get(CONFIG_FILE)
            .unwrap_or_default()
            .parse::<Table>()
            .unwrap_or_default()
    };
    let mut removed = Vec::new();
    from_table("", &settings(old), &settings(new), &mut removed);
    for (name, old_text) in old.iter().filter(|(name, _)| *name != CONFIG_FILE) {
        match new.get(name) {
            None => removed.push(name.to_owned()),
            Some(text) if is_cut_short(old_text, text) => {
                removed.push(format!("the end of {name}"))
            }
            Some(_) => {}
        }
    }
    removed
}

fn is_cut_short(old: &str, new: &str) -> bool {
    old.strip_prefix(new)
        .is_some_and(|rest| !rest.trim().is_empty())
}

fn from_table(prefix: &str, old: &Table, new: &Table, removed: &mut Vec<String>) {
    for (key, value) in old {
        let path = format!("{prefix}{key}");
        match (value, new.get(key)) {
            (Value::Table(old), Some(Value::Table(new))) => {
                from_table(&format!("{path}."), old, new, removed)
            }
            // A table such as `forward` only groups others, and those are what the owner knows by name.
            (Value::Table(old), None) if !old.is_empty() && old.values().all(Value::is_table) => {
                from_table(&format!("{path}."), old, &Table::new(), removed);
            }
            (Value::Table(_), None) => removed.push(format!("[{path}]")),
            (_, None) => removed.push(path),
            (Value::Array(old), Some(Value::Array(new))) => {
                let lost = old.iter().filter(|item| !new.contains(item)).count();
                if lost > 0 {
                    removed.push(format!("{} from {path}", count(lost, "value")));
                }
            }
            _ => {}
        }
    }
}
