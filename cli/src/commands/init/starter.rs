//! The files of a new project. The template and the settings are this repository's own, so they cannot drift.

use std::path::{Path, PathBuf};

use include_dir::{Dir, DirEntry, include_dir};

use super::source::Source;

static CLINIC: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/../config");
static SHOP: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/../examples/shop");
static RESTAURANT: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/../examples/restaurant");
static VET: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/../examples/vet");
static STUDIO: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/../examples/studio");
static TRADE: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/../examples/trade");
static EVENTS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/../events");
static PLAIN: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/starter/plain");
static RUST: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/starter/rust");

/// Each path inside the project, with its text.
pub(super) type Files = Vec<(PathBuf, String)>;

#[derive(Clone, Copy, clap::ValueEnum)]
pub(super) enum Example {
    /// Takes bookings
    Clinic,
    /// Calls your own API
    Shop,
    /// Books tables, and takes messages
    Restaurant,
    /// Books staff and rooms together
    Vet,
    /// Sells places in classes
    Studio,
    /// Promises arrival windows, in some postcodes only
    Trade,
}

fn files(folder: &Dir<'_>, below: &str) -> Files {
    let of = |entry: &DirEntry<'_>| match entry {
        DirEntry::Dir(folder) => files(folder, below),
        DirEntry::File(file) => {
            vec![(
                Path::new(below).join(file.path()),
                String::from_utf8_lossy(file.contents()).into(),
            )]
        }
    };
    folder.entries().iter().flat_map(of).collect()
}

pub(super) fn config_and_events(example: Example, rust: bool) -> Files {
    let config = match example {
        Example::Clinic => &CLINIC,
        Example::Shop => &SHOP,
        Example::Restaurant => &RESTAURANT,
        Example::Vet => &VET,
        Example::Studio => &STUDIO,
        Example::Trade => &TRADE,
    };
    let mut all = [files(config, "config"), files(&EVENTS, "events")].concat();
    for (_, text) in all
        .iter_mut()
        .filter(|(path, _)| rust && path.ends_with("agents.toml"))
    {
        let separator = if text.contains("\ntools = [\n") {
            "\n  \"parking_fee\","
        } else {
            "\"parking_fee\", "
        };
        *text = text.replacen("\ntools = [", &format!("\ntools = [{separator}"), 1);
    }
    all
}

pub(super) fn deployment(source: &Source, rust: bool, stack: &str) -> Files {
    let (mut all, package) = if rust {
        (files(&RUST, ""), ".")
    } else {
        (files(&PLAIN, ""), "function")
    };
    // A manifest has another name here, or cargo would take it for one of this repository's packages.
    for (path, text) in all
        .iter_mut()
        .filter(|(path, _)| path.ends_with("Cargo.toml.in"))
    {
        path.set_extension("");
        for folder in ["cli", "handlers", "shared/app"] {
            *text = text.replace(&format!("SOURCE({folder})"), &source.keys(folder));
        }
    }
    let samconfig = include_str!("../../../../samconfig.toml")
        .replace("\"orbit-hooks\"", &format!("\"{stack}\""));
    all.extend([
        ("template.yaml".into(), template(package)),
        ("samconfig.toml".into(), samconfig),
        (
            Path::new(package).join(".cargo/config.toml"),
            include_str!("../../../../.cargo/config.toml").into(),
        ),
        // The versions that were tested. Cargo drops those that the project does not use.
        (
            Path::new(package).join("Cargo.lock"),
            include_str!("../../../../Cargo.lock").into(),
        ),
    ]);
    all
}

pub(super) fn courtesies(rust: bool) -> Files {
    let readme = rust.then(|| {
        (
            "README.md".into(),
            include_str!("../../../starter/README.md").into(),
        )
    });
    [(
        ".gitignore".into(),
        "target/\n.aws-sam/\n.orbit-hooks/\n".into(),
    )]
    .into_iter()
    .chain(readme)
    .collect()
}

/// Our template, with every function built from the project's one binary.
fn template(package: &str) -> String {
    let line = |line: &str| match line.split_once("{Binary: ") {
        Some((start, _)) => format!("{start}{{Binary: function}}\n"),
        None => line.replace("CodeUri: .", &format!("CodeUri: {package}")) + "\n",
    };
    include_str!("../../../../template.yaml")
        .lines()
        .map(line)
        .collect()
}
