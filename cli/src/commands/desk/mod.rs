//! Who may use the front desk's page.

mod sample;

use anyhow::{Context, Result, ensure};
use orbit_hooks_handlers::{
    desk::{Access, Invitation, LINK_LASTS, TokenKind},
    speech::names,
};
use serde_json::json;
use url::Url;

use super::serve::DEFAULT_PORT;
use crate::{
    options::{self, Backend, Records},
    output::{self, Format},
};

#[derive(clap::Subcommand)]
pub(crate) enum Desk {
    /// Print a link that signs one browser in
    Invite(Invite),
    /// List the people who have been invited
    List {
        #[command(flatten)]
        format: Format,
        #[command(flatten)]
        records: Records,
    },
    /// End a person's links, sessions and calendar feeds at once
    Revoke {
        name: String,
        #[command(flatten)]
        records: Records,
    },
    /// Fill the local diary with sample bookings and messages
    Sample(sample::Sample),
}

#[derive(clap::Args)]
pub(crate) struct Invite {
    /// Who it is for, as `desk list` and `desk revoke` will know them
    name: String,
    /// Only for this business. Repeat it for each [default: those that they have already, or all for someone new]
    #[arg(long, value_name = "KEY")]
    agent: Vec<String>,
    /// For every business, including those that are added later, even if they had fewer before
    #[arg(long, conflicts_with = "agent")]
    all_agents: bool,
    /// Where the page is served [default: the stack's DeskUrl, or `serve` on its usual port]
    #[arg(long, value_name = "BASE")]
    url: Option<Url>,
    #[command(flatten)]
    records: Records,
}

impl Invite {
    async fn run(self) -> Result<()> {
        let (businesses, backend) = self.records.open_to_change().await?;
        let name = names::full_name(&self.name).context("the name is empty")?;
        self.agent
            .iter()
            .try_for_each(|key| options::agent(businesses.config(), Some(key)).map(drop))?;
        let base = match (self.url, &backend) {
            (Some(url), _) => url,
            (None, Backend::Local(_)) => format!("http://127.0.0.1:{DEFAULT_PORT}").parse()?,
            (None, Backend::Deployed(stack)) => stack
                .output("DeskUrl")
                .ok()
                .context("the stack has no front desk. Deploy it with the parameter Desk=on")?
                .parse()?,
        };
        ensure!(
            ["http", "https"].contains(&base.scheme()),
            "--url must begin with https:// or http://"
        );
        let asked = (self.all_agents || !self.agent.is_empty()).then_some(self.agent);
        let Invitation {
            token,
            agents,
            replaces,
        } = Access(businesses.records()).invite(&name, asked).await?;
        let scope = if agents.is_empty() {
            "every business".into()
        } else {
            agents.join(" and ")
        };
        if replaces {
            eprintln!(
                "warning: {name} was invited for other businesses before, so their old sessions and feeds have ended"
            );
        }
        eprintln!(
            "This link signs {name} in for {scope}. It works once, within {} hours:",
            LINK_LASTS.as_hours()
        );
        output::line(base.join(&format!("/desk/sign-in/{token}"))?);
        Ok(())
    }
}

impl Desk {
    pub(crate) async fn run(self) -> Result<()> {
        match self {
            Self::Invite(invite) => invite.run().await,
            Self::Sample(sample) => sample.run().await,
            Self::List { format, records } => {
                let people = Access(records.businesses().await?.records())
                    .people()
                    .await?;
                let rows = people.iter().map(|it| {
                    json!({
                        "name": it.name, "agents": if it.agents.is_empty() { json!("all") } else { json!(it.agents) },
                        "invited_at": format!("{:.0}", it.invited_at), "unused_links": it.count(TokenKind::Link),
                        "sessions": it.count(TokenKind::Session), "feeds": it.count(TokenKind::Feed),
                    })
                });
                format.list(
                    rows.collect(),
                    &[
                        "name",
                        "agents",
                        "invited_at",
                        "unused_links",
                        "sessions",
                        "feeds",
                    ],
                    "Nobody has been invited.",
                );
                Ok(())
            }
            Self::Revoke { name, records } => {
                let businesses = records.businesses_to_change().await?;
                let name = names::full_name(&name).unwrap_or_default();
                ensure!(
                    Access(businesses.records()).revoke(&name).await?,
                    "nobody is invited as `{name}`. See `orbit-hooks desk list`"
                );
                eprintln!(
                    "{name} is signed out everywhere, and their links and feeds no longer work."
                );
                Ok(())
            }
        }
    }
}
