use anyhow::{Result, bail, ensure};
use orbit_hooks_handlers::{did_you_mean, forwards::Forward};
use orbit_hooks_protocol::{
    Origin,
    catalogue::{self, Entry},
};

/// The events that an Orbit endpoint subscribes to.
#[derive(clap::Args)]
pub(crate) struct EventNames {
    /// Orbit's events, with commas between. `message.*` stands for a family [default for a new endpoint: *]
    #[arg(long, value_delimiter = ',', num_args = 1..)]
    events: Vec<String>,
    /// Send Orbit event names that are not in the catalogue
    #[arg(long)]
    allow_unknown: bool,
}

impl EventNames {
    pub(crate) fn all() -> Vec<String> {
        vec!["*".into()]
    }

    /// The names that Orbit offers them under, sorted. `None` where none were given.
    pub(crate) fn resolve(&self) -> Result<Option<Vec<String>>> {
        let known = || {
            catalogue::ENTRIES
                .iter()
                .filter(|entry| entry.origin == Origin::Orbit)
        };
        let mut names = Vec::new();
        for typed in self
            .events
            .iter()
            .map(|typed| typed.trim())
            .filter(|typed| !typed.is_empty())
        {
            // Orbit refuses a whole subscription over one name that it does not offer.
            let offered = known().flat_map(Entry::offered_names);
            let family: Vec<_> = offered
                .filter(|name| Forward::matches(typed, name))
                .collect();
            match catalogue::find(Origin::Orbit, typed) {
                _ if typed == "*" => return Ok(Some(Self::all())),
                _ if !family.is_empty() => names.extend(family.into_iter().map(str::to_owned)),
                Some(entry) => names.push(entry.name.to_owned()),
                None if self.allow_unknown => names.push(typed.to_owned()),
                None => bail!(
                    "`{typed}` is not one of Orbit's events (--allow-unknown sends it anyway){}",
                    did_you_mean(typed, known().map(|entry| entry.name))
                ),
            }
        }
        ensure!(
            names.is_empty() == self.events.is_empty(),
            "--events names no event"
        );
        names.sort();
        names.dedup();
        Ok(Some(names).filter(|names| !names.is_empty()))
    }
}
