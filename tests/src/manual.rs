//! The code blocks in a page of the manual.

use std::fs;

use crate::path;

/// The README and each page in `docs/`.
pub fn pages() -> Vec<String> {
    let names = fs::read_dir(path("docs"))
        .unwrap()
        .flatten()
        .map(|entry| format!("docs/{}", entry.file_name().display()));
    names
        .filter(|name| name.ends_with(".md"))
        .chain(["README.md".into()])
        .collect()
}

/// Each fenced block, with what follows its opening fence.
fn fenced(page: &str) -> Vec<(String, String)> {
    let text = fs::read_to_string(path(page)).unwrap();
    let blocks = text
        .split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.split_once('\n'));
    blocks
        .map(|(label, code)| (label.into(), code.into()))
        .collect()
}

/// The blocks of one language that name no file.
pub fn blocks(page: &str, language: &str) -> Vec<String> {
    fenced(page)
        .into_iter()
        .filter(|(label, _)| label == language)
        .map(|(_, code)| code)
        .collect()
}

/// The blocks that name a file after their language, with that name.
pub fn files(page: &str) -> Vec<(String, String)> {
    fenced(page)
        .into_iter()
        .filter_map(|(label, code)| Some((label.split_once(' ')?.1.into(), code)))
        .collect()
}
