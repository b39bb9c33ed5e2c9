use anyhow::{Result, bail};
use orbit_hooks_handlers::calls;
use serde_json::json;

use crate::{options::Records, output::Format};

#[derive(clap::Args)]
pub(crate) struct Status {
    /// The vendor's id for a message or a call
    id: String,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    records: Records,
}

impl Status {
    pub(crate) async fn run(self) -> Result<()> {
        let businesses = self.records.businesses().await?;
        let id = self.id.trim();
        let Some(statuses) = calls::read_statuses(&businesses, id).await? else {
            bail!("no status is kept for `{id}`, because the caller opted out or was erased");
        };
        if statuses.is_empty() {
            let days = businesses.config().retention.status_days;
            bail!("no event of the last {days} days names a message or a call `{id}`");
        }
        let rows = statuses.iter().map(
            |it| json!({ "id": id, "source": it.source, "kind": it.kind, "status": it.status, "at": it.at }),
        );
        self.format.list(
            rows.collect(),
            &["id", "source", "kind", "status", "at"],
            "",
        );
        Ok(())
    }
}
