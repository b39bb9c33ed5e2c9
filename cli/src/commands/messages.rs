use anyhow::{Context, Result, bail};
use orbit_hooks_backend::random_id;
use orbit_hooks_handlers::{
    Agent, Businesses,
    alerts::alert_statuses,
    messages,
    replies::{self, AnswerOutcome, ShownAnswer},
};
use serde_json::{Value, json};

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
    Done(Named),
    /// Answer a message by text
    Reply {
        #[command(flatten)]
        message: Named,
        /// The words, in quotes
        text: String,
    },
}

#[derive(clap::Args)]
pub(crate) struct Named {
    /// From `list`
    id: String,
    /// Look in this business only
    #[arg(long)]
    agent: Option<String>,
    #[command(flatten)]
    records: Records,
}

impl Named {
    fn missing(&self) -> String {
        format!("no message has the id `{}`", self.id)
    }

    async fn business<'a>(&self, businesses: &'a Businesses) -> Result<&'a Agent> {
        for agent in options::agents(businesses.config(), self.agent.as_deref())? {
            if messages::read_message(businesses, agent, self.id.trim())
                .await?
                .value
                .is_some()
            {
                return Ok(agent);
            }
        }
        bail!(self.missing())
    }

    async fn mark_done(self) -> Result<()> {
        let businesses = self.records.businesses_to_change().await?;
        let agent = self.business(&businesses).await?;
        let before = messages::mark_message(&businesses, agent, self.id.trim(), true).await?;
        let state = match before.with_context(|| self.missing())?.done_at {
            Some(_) => "was done already",
            None => "is done",
        };
        eprintln!("The message {} {state}.", self.id);
        Ok(())
    }

    async fn reply(self, text: &str) -> Result<()> {
        let businesses = self.records.businesses_to_change().await?;
        let agent = self.business(&businesses).await?;
        let sender = match self.records.local_folder() {
            Some(_) => "`serve` sends it while that is running",
            None => "The stack sends it",
        };
        match replies::answer(&businesses, agent, self.id.trim(), text, &random_id()).await? {
            AnswerOutcome::InLine(to) => eprintln!(
                "The text is in line for {}. {sender}, and `{} messages list --all` shows its state.",
                to.as_str(),
                output::program()
            ),
            AnswerOutcome::Already => eprintln!("The text was in line already."),
            AnswerOutcome::Refused(reason) => bail!("no text will go, because {reason}"),
            AnswerOutcome::NotFound => bail!(self.missing()),
        }
        Ok(())
    }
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
                let mut listed = Vec::new();
                for agent in options::agents(businesses.config(), agent.as_deref())? {
                    listed.extend(rows(&businesses, agent, all).await?);
                }
                let columns = [
                    "id",
                    "agent",
                    "left",
                    "channel",
                    "name",
                    "phone",
                    "confirmation",
                    "urgent",
                    "message",
                    "alert",
                    "last_reply",
                    "done",
                ];
                format.list(
                    listed,
                    &columns[..columns.len() - usize::from(!all)],
                    "No messages.",
                );
                Ok(())
            }
            Self::Done(message) => message.mark_done().await,
            Self::Reply { message, text } => message.reply(&text).await,
        }
    }
}

async fn rows(businesses: &Businesses, agent: &Agent, all: bool) -> Result<Vec<Value>> {
    let stored = messages::messages(businesses, agent).await?;
    let listed: Vec<_> = stored
        .iter()
        .filter(|it| all || it.done_at.is_none())
        .collect();
    let alerts = alert_statuses(businesses, agent, &listed).await?;
    let answers = replies::answers_at(businesses, agent).await?;
    let reply = |it: &&ShownAnswer| json!({ "at": it.at, "text": it.words, "state": it.text.state, "reason": it.text.reason });
    let mut rows = Vec::new();
    for it in listed {
        let own: Vec<_> = answers
            .iter()
            .filter(|answer| answer.reply_to == it.id)
            .collect();
        let alert = alerts.get(&it.id);
        let last_reply = own.last().map(|last| match &last.text.reason {
            Some(reason) => format!("{}: {reason}", last.text.state),
            None => last.text.state.into(),
        });
        rows.push(json!({
            "id": it.id,
            "agent": it.agent,
            "at": it.at,
            "left": output::local(agent, it.at),
            "channel": it.channel,
            "message": it.message,
            "name": it.name,
            "phone": it.phone(),
            "confirmation": it.confirmation,
            "urgent": it.urgent,
            "done": it.done_at.is_some(),
            "alert": alert.map(|it| it.state),
            "alert_detail": alert.map(|it| &it.words),
            "last_reply": last_reply,
            "replies": own.iter().map(reply).collect::<Vec<_>>(),
        }));
    }
    Ok(rows)
}
