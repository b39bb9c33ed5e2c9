//! Where a new project gets the orbit-hooks crates from.

use std::{
    env, fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use toml::Value;
use url::Url;

pub(crate) enum Source {
    Git {
        url: String,
        revision: Option<String>,
    },
    Checkout(PathBuf),
}

impl Source {
    pub(super) fn named(text: &str) -> Result<Self> {
        // Cargo takes git's `user@host:path` only as an ssh URL.
        let ssh = text
            .split_once(':')
            .filter(|(host, _)| host.contains('@') && !host.contains('/'));
        match ssh {
            Some((host, path)) => Ok(Self::Git {
                url: format!("ssh://{host}/{path}"),
                revision: None,
            }),
            None if text.contains("://") => Ok(Self::Git {
                url: text.into(),
                revision: None,
            }),
            None => Self::checkout(Path::new(text)),
        }
    }

    fn checkout(folder: &Path) -> Result<Self> {
        ensure!(
            folder.join("shared/app/Cargo.toml").exists(),
            "{} is not a checkout of orbit-hooks. Name one, or a git URL, with --source",
            folder.display()
        );
        Ok(Self::Checkout(folder.canonicalize()?))
    }

    /// What `cargo install` noted, or else the checkout that this program was built in.
    pub(crate) fn of_this_program() -> Result<Self> {
        let notes = env::current_exe().ok().and_then(|program| {
            fs::read_to_string(program.parent()?.with_file_name(".crates.toml")).ok()
        });
        let built_in = Path::new(env!("CARGO_MANIFEST_DIR"))
            .parent()
            .context("the crate has no parent folder")?;
        notes
            .as_deref()
            .and_then(Self::installed_from_git)
            .map_or_else(|| Self::checkout(built_in), Ok)
    }

    /// Each key reads `name version (git+URL?branch=BRANCH#REVISION)`.
    fn installed_from_git(notes: &str) -> Option<Self> {
        let notes: toml::Table = notes.parse().ok()?;
        let key = notes
            .get("v1")?
            .as_table()?
            .keys()
            .find(|key| key.starts_with("orbit-hooks "))?;
        let mut url = Url::parse(key.split_once(" (git+")?.1.strip_suffix(')')?).ok()?;
        let revision = url.fragment().map(str::to_owned);
        url.set_fragment(None);
        url.set_query(None);
        Some(Self::Git {
            url: url.into(),
            revision,
        })
    }

    /// The keys of a dependency on the crate in `folder`.
    pub(super) fn keys(&self, folder: &str) -> String {
        match self {
            Self::Git { url, revision } => {
                let revision = revision
                    .as_deref()
                    .map(|revision| format!(", rev = {}", Value::from(revision)));
                format!(
                    "git = {}{}",
                    Value::from(url.as_str()),
                    revision.unwrap_or_default()
                )
            }
            Self::Checkout(root) => {
                format!(
                    "path = {}",
                    Value::from(root.join(folder).to_string_lossy().as_ref())
                )
            }
        }
    }
}
