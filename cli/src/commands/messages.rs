use anyhow::{Result, bail};
use orbit_hooks_handlers::messages;
use serde_json::json;

use crate::{
    options::{self, Records},
    output::{self, Format},
};

#[derive(clap::Subcommand)]
pub(crate) enum Messages {
    /// List the messages that wait for an answer, the urgent ones first
    List {
        /// Also list those that are done
        #[arg(long)]
        all: bool,
        /// This business's only
        #[arg(long)]
        agent: Option<String>,
        #[command(flatten)]
        format: Format,
        #[command(flatten)]
        records: Records,
    },
    /// Mark a message as dealt with
    Done {
        /// From `list`
        id: String,
        /// Look in this business only
        #[arg(long)]
        agent: Option<String>,
        #[command(flatten)]
        records: Records,
    },
}

impl Messages {
    pub(crate) async fn run(self) -> Result<()> {
        match self {
            Self::List {
                all,
                agent,
                format,
                records,
            } => {
                let businesses = records.businesses().await?;
                let mut rows = Vec::new();
                for agent in options::agents(businesses.config(), agent.as_deref())? {
                    let messages = messages::messages(&businesses, agent).await?;
                    rows.extend(messages.iter().filter(|it| all || it.done_at.is_none()).map(|it| {
                        json!({
                            "id": it.id, "agent": it.agent, "at": it.at, "left": output::local(agent, it.at), "message": it.message,
                            "name": it.name, "phone": it.phone(), "urgent": it.urgent, "done": it.done_at.is_some(),
                        })
                    }));
                }
                let columns = [
                    "id", "agent", "left", "name", "phone", "urgent", "message", "done",
                ];
                format.list(
                    rows,
                    &columns[..columns.len() - usize::from(!all)],
                    "No messages.",
                );
                Ok(())
            }
            Self::Done { id, agent, records } => {
                let businesses = records.businesses_to_change().await?;
                for agent in options::agents(businesses.config(), agent.as_deref())? {
                    if let Some(before) =
                        messages::mark_message(&businesses, agent, id.trim(), true).await?
                    {
                        let state = if before.done_at.is_some() {
                            "was done already"
                        } else {
                            "is done"
                        };
                        eprintln!("The message {id} {state}.");
                        return Ok(());
                    }
                }
                bail!("no message has the id `{id}`")
            }
        }
    }
}
