use anyhow::{Error, Result};
use orbit_hooks_handlers::{
    bookings,
    speech::Confirmation,
    texts::{self, send_due_texts},
};
use serde_json::json;

use crate::{
    options::{self, Records},
    output::{self, Format},
};

#[derive(clap::Subcommand)]
pub(crate) enum Texts {
    /// Show each text as waiting, sent, delivered, failed or withheld, and why
    List {
        /// How many of each business's newest to show
        #[arg(long, default_value_t = 200)]
        limit: usize,
        /// This business's only
        #[arg(long)]
        agent: Option<String>,
        #[command(flatten)]
        format: Format,
        #[command(flatten)]
        records: Records,
    },
    /// Send the reminders and waiting texts that are due now, as the scheduled job does
    Remind(Records),
}

impl Texts {
    pub(crate) async fn run(self) -> Result<()> {
        match self {
            Self::List {
                limit,
                agent,
                format,
                records,
            } => {
                let businesses = &records.businesses().await?;
                let mut rows = Vec::new();
                for agent in options::agents(businesses.config(), agent.as_deref())? {
                    let row = async |text: texts::TextStatus| {
                        let confirmation = Confirmation::heard(&text.confirmation)
                            .ok_or(orbit_hooks_app::records::Error::Damaged)?;
                        let mut row = json!(text);
                        row["phone"] = json!(
                            bookings::read_booking(businesses, &confirmation)
                                .await?
                                .and_then(|it| it.owner)
                        );
                        (row["agent"], row["when"]) = (
                            agent.id.as_str().into(),
                            output::local(agent, text.at).into(),
                        );
                        Ok::<_, Error>(row)
                    };
                    rows.extend(
                        futures_util::future::try_join_all(
                            texts::list(businesses, agent, limit)
                                .await?
                                .into_iter()
                                .map(row),
                        )
                        .await?,
                    );
                }
                format.list(
                    rows,
                    &[
                        "agent",
                        "when",
                        "confirmation",
                        "phone",
                        "kind",
                        "state",
                        "reason",
                    ],
                    "No texts.",
                );
            }
            Self::Remind(records) => {
                let tally = send_due_texts(&records.job_context().await?.0)
                    .await
                    .map_err(Error::msg)?;
                eprintln!(
                    "{} went out, {} refused, {} left waiting. For the reasons, see: {} texts list",
                    output::count(tally.sent, "text"),
                    tally.refused,
                    tally.waiting,
                    output::program()
                );
            }
        }
        Ok(())
    }
}
