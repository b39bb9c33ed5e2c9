//! Signed requests that show whether a stack takes a key, and that store and queue nothing.

use anyhow::{Result, bail};
use orbit_hooks_app::hosting::COOL_DOWN;
use orbit_hooks_backend::random_id;
use orbit_hooks_protocol::VoicePlatform;
use orbit_hooks_verify::{Key, Source};
use secrecy::{ExposeSecret, SecretString};
use serde_json::json;
use url::Url;

use super::{Stack, secret::SETTLING};
use crate::{
    request::{Answer, Client, Signed},
    wire::MadeUpCall,
};

fn probe_body(source: Source) -> Vec<u8> {
    match VoicePlatform::named(source.name()) {
        Some(platform) => MadeUpCall::to(platform, None, "probe").tool_call("(probe)", &json!({})),
        None => "{}".into(),
    }
}

impl Stack {
    /// Sends a [probe](Self::probe) that is signed with a random key. It is sent once, since each counts as a rejection.
    pub(crate) async fn forge(&self, source: Source, url: &Url) -> Result<Answer> {
        let forged = Signed::now(source, &Key::new(&random_id())?, probe_body(source));
        Client::new()?.probing().post(url, forged).await
    }

    /// Sends a request that stops just behind the gate: a call of a tool that no config can have,
    /// or an event with no type.
    pub(crate) async fn probe(&self, source: Source, url: &Url, key: &Key) -> Result<Answer> {
        let body = probe_body(source);
        let client = Client::new()?.probing();
        let answer = client
            .post(url, Signed::now(source, key, body.clone()))
            .await?;
        // The stack may be set to take plain signatures only.
        if answer.status == 401 && source.has_timestamps() {
            return client.post(url, Signed::new(source, key, body, None)).await;
        }
        Ok(answer)
    }

    /// Fails unless `source`'s URL takes `secret`.
    pub(crate) async fn expect_to_take(
        &self,
        source: Source,
        secret: &SecretString,
    ) -> Result<Answer> {
        let answer = self
            .probe(
                source,
                &self.url(source)?,
                &Key::new(secret.expose_secret())?,
            )
            .await?;
        if answer.status == 401
            && let Some(data) = self.server_data()
        {
            bail!(
                "the server has another {source} secret than {}. Restart it if you have changed that. Otherwise run this on the server, with its --data and its environment",
                data.display()
            );
        }
        if answer.status == 404 && matches!(source, Source::Retell | Source::Vapi) {
            bail!(
                "it answers a signed {source} request with {answer}. Is the config that has [agents.KEY.{source}] live?"
            );
        }
        if !answer.passed_gate() {
            bail!(
                "the stack answers a signed {source} request with {answer}. Run `orbit-hooks doctor`"
            );
        }
        Ok(answer)
    }

    /// Returns once every instance takes `secret`. One that looked for a new key just before it was
    /// stored will not look again until its cool-down ends.
    pub(crate) async fn wait_until_taken(
        &self,
        source: Source,
        secret: &SecretString,
    ) -> Result<()> {
        let wait = COOL_DOWN + SETTLING;
        eprintln!(
            "Waiting {} s, until every function takes the new key.",
            wait.as_secs()
        );
        tokio::time::sleep(wait).await;
        self.expect_to_take(source, secret).await.map(drop)
    }
}
