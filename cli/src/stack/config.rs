//! The config that a stack runs, as its agent function reports it.

use anyhow::{Context, Result, bail, ensure};
use orbit_hooks_app::{Clock, hosting::probe, records::Records};
use orbit_hooks_handlers::{
    Config,
    stored_config::{Answer, History, Question},
};
use orbit_hooks_protocol::VoicePlatform;
use orbit_hooks_verify::{Key, Source};
use secrecy::ExposeSecret;
use serde_json::json;

use super::Stack;
use crate::{
    request::{Client, Signed},
    wire::MadeUpCall,
};

pub(crate) struct LiveConfig {
    pub(crate) answer: Answer,
    /// Why the function cannot use the last push.
    pub(crate) problem: Option<String>,
}

impl LiveConfig {
    pub(crate) fn name(&self) -> String {
        match self.answer.version {
            0 => "the deployed config".into(),
            version => format!("pushed version {version}"),
        }
    }
}

impl Stack {
    pub(crate) fn takes_pushes(&self) -> bool {
        self.outputs.contains_key("ConfigTableName")
    }

    pub(crate) fn config_history(&self) -> Result<History> {
        ensure!(
            self.takes_pushes(),
            "the stack `{}` has no table for pushed config. Deploy this release to it once: `sam build`, `sam deploy`",
            self.name
        );
        let table = self.table()?.sibling(self.output("ConfigTableName")?);
        Ok(History(Records::new(
            std::sync::Arc::new(table),
            Clock::default(),
        )))
    }

    pub(crate) async fn ask_about_config(&self, question: &Question) -> Result<LiveConfig> {
        let key = Key::new(
            self.signing_secret(Source::Orbitali)?
                .current()
                .await?
                .expose_secret(),
        )?;
        let body = MadeUpCall::to(VoicePlatform::Orbitali, None, "probe")
            .tool_call(probe::CONFIG_TOOL, &json!(question));
        let url = self.url(Source::Orbitali)?;
        let signed = Signed::now(Source::Orbitali, &key, body);
        let reply = Client::new()?.probing().post(&url, signed).await?;
        ensure!(
            reply.status == 200,
            "the stack answers a signed request with {reply}. Run `orbit-hooks doctor`"
        );
        if let Some(cause) = reply.body["failure"].as_str() {
            bail!("the stack could not report its config: {cause}");
        }
        let answer = serde_json::from_value(reply.body["answer"].clone()).ok();
        let answer = answer.context(
            "the deployed code takes no pushed config. Build it with a config, and deploy it",
        )?;
        Ok(LiveConfig {
            answer,
            problem: reply.body["problem"].as_str().map(str::to_owned),
        })
    }

    /// Version 0 is the one in the deployed code.
    pub(crate) async fn config_version(&self, version: u32) -> Result<Config> {
        let history = self.config_history()?;
        let unknown = || format!("there is no version {version}");
        let pushed = if version == 0 {
            None
        } else {
            history.get(version).await?.with_context(unknown)?.files
        };
        let config = match pushed {
            Some(files) => files.config(&history.0).await,
            None => {
                let live = self
                    .ask_about_config(&Question {
                        copy_deployed: true,
                        try_config: None,
                    })
                    .await?;
                let table = Records::new(std::sync::Arc::new(self.table()?), Clock::default());
                live.answer
                    .copy
                    .context("the stack made no copy of its config")?
                    .config(&table)
                    .await
            }
        };
        config.with_context(|| format!("cannot read version {version}"))
    }
}
