use anyhow::Result;
use orbit_hooks_protocol::catalogue;
use serde_json::json;

use crate::output::Format;

#[derive(clap::Subcommand)]
pub(crate) enum Events {
    /// List every event. `send SOURCE:NAME` sends a sample of one
    List {
        #[arg(long, value_parser = ["orbit", "edesy", "bookings", "desk"])]
        source: Option<String>,
        #[command(flatten)]
        format: Format,
    },
}

impl Events {
    pub(crate) fn run(self) -> Result<()> {
        let Self::List { source, format } = self;
        let chosen = catalogue::ENTRIES
            .iter()
            .filter(|it| source.as_ref().is_none_or(|one| one == it.origin.name()));
        let rows = chosen.map(|it| {
            json!({ "source": it.origin.name(), "name": it.name, "payload": it.payload, "aliases": it.aliases })
        });
        format.list(
            rows.collect(),
            &["source", "name", "payload", "aliases"],
            "",
        );
        Ok(())
    }
}
