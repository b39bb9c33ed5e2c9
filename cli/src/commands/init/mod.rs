//! Starts a project outside this repository.

mod source;
mod starter;

use std::{fs, path::PathBuf};

use anyhow::{Context, Result, bail};

pub(crate) use self::source::Source;
use self::starter::Example;
use crate::output;

#[derive(clap::Args)]
pub(crate) struct Init {
    /// Where to write the project
    #[arg(default_value = ".")]
    folder: PathBuf,
    #[arg(long, default_value = "clinic")]
    example: Example,
    /// Write a Cargo package, for tools of your own in Rust
    #[arg(long)]
    rust: bool,
    /// Where the project gets orbit-hooks: a git URL or a checkout [default: where this command came from]
    #[arg(long, value_name = "URL_OR_PATH")]
    source: Option<String>,
}

impl Init {
    pub(crate) fn run(self) -> Result<()> {
        let source = self
            .source
            .as_deref()
            .map(Source::named)
            .transpose()?
            .map_or_else(Source::of_this_program, Ok);
        let deployment =
            source.map(|source| starter::deployment(&source, self.rust, &self.stack_name()));
        let taken = |files: &starter::Files| {
            files
                .iter()
                .map(|(path, _)| self.folder.join(path))
                .find(|path| path.exists())
        };
        let mut files = starter::config_and_events(self.example, self.rust);
        let mut left_out = None;
        match deployment {
            Ok(more) if self.rust || taken(&more).is_none() => files.extend(more),
            Ok(more) => left_out = taken(&more).map(|path| format!("{} exists", path.display())),
            Err(error) if self.rust => return Err(error),
            Err(error) => left_out = Some(error.to_string()),
        }
        if let Some(path) = taken(&files) {
            bail!(
                "{} exists, so nothing was written. Name another folder",
                path.display()
            );
        }
        // A repository that was just made may have these already, and its own are as good.
        files.extend(
            starter::courtesies(self.rust)
                .into_iter()
                .filter(|(path, _)| !self.folder.join(path).exists()),
        );
        for (path, contents) in &files {
            let path = self.folder.join(path);
            let written = path
                .parent()
                .map_or(Ok(()), fs::create_dir_all)
                .and_then(|()| fs::write(&path, contents));
            written.with_context(|| format!("cannot write {}", path.display()))?;
        }
        let folder = self.folder.display();
        let program = if self.rust {
            "cargo run --".into()
        } else {
            output::program()
        };
        match left_out {
            Some(cause) => eprintln!(
                "Wrote config/ and events/ in {folder}. In that folder, run: {program} serve\n\
                 warning: the files for deploying were left out, because {cause}"
            ),
            None => eprintln!(
                "Wrote a project in {folder}. Describe your business in config/agents.toml. Then, in that folder:\n\n  \
                 {program} serve\n  sam build && sam deploy\n  {program} connect\n\n\
                 The first tries it on this machine. The second needs `pip install aws-sam-cli cargo-lambda` and AWS\n\
                 credentials, and the third needs ORBITALI_API_KEY."
            ),
        }
        Ok(())
    }

    /// The folder's name, so that two projects do not deploy over each other.
    fn stack_name(&self) -> String {
        let folder = std::path::absolute(&self.folder).unwrap_or_default();
        let name = folder
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .to_lowercase();
        let words: Vec<_> = name
            .split(|c: char| !c.is_ascii_alphanumeric())
            .filter(|word| !word.is_empty())
            .collect();
        let name: String = words
            .join("-")
            .chars()
            .skip_while(|c| !c.is_ascii_alphabetic())
            .take(40)
            .collect();
        // The stack's name is also its bus's, and every account has a bus named `default`.
        if name.is_empty() || name == "default" {
            "orbit-hooks".into()
        } else {
            name
        }
    }
}
