//! Stage a key, wait until the functions take it, move the vendor to it, then promote it. All of a
//! rotation's state is in the secret and at the vendor, so a second run picks up where one failed.

use anyhow::{Context, Result, bail, ensure};
use orbit_hooks_app::hosting::{REFRESH_AFTER, USABLE_FOR};
use orbit_hooks_verify::Source;
use secrecy::SecretString;
use serde_json::json;

use crate::{
    output,
    stack::{Deployed, Stack, generate_secret},
    vendors::{Endpoints, Orbit, Orbitali, Timeout, Vendor},
};

#[derive(clap::Args)]
pub(crate) struct Rotate {
    vendor: Vendor,
    /// For a leak: stop taking the old key within minutes, at the cost of what is still signed with it
    #[arg(long)]
    revoke_old: bool,
    #[command(flatten)]
    deployed: Deployed,
    #[command(flatten)]
    timeout: Timeout,
}

impl Rotate {
    pub(crate) async fn run(self) -> Result<()> {
        let stack = self.deployed.open().await?;
        let source = if self.vendor == Vendor::Orbit {
            Source::Orbit
        } else {
            Source::Orbitali
        };
        // A key that an earlier run staged may be the one that leaked, so it is only passed through.
        if self.revoke_old && stack.signing_secret(source)?.pending().await?.is_some() {
            self.rotate(&stack, source).await?;
        }
        self.rotate(&stack, source).await?;
        output::line(format_args!("The {source} secret is rotated."));
        output::line(match (self.revoke_old, self.vendor) {
            (false, Vendor::Orbitali) => {
                "The old key works until the stack's overlap ends: an hour by default.".into()
            }
            (false, Vendor::Orbit) => {
                "The old endpoint only finishes its retries. After 36 hours, `connect orbit` deletes it."
                    .into()
            }
            (true, vendor) => format!(
                "A running function can take the old key for {} more minutes, or for up to {} while Secrets Manager is slow or down. {}",
                REFRESH_AFTER.as_secs() / 60,
                USABLE_FOR.as_secs() / 60,
                match vendor {
                    Vendor::Orbitali => "After that, a call that began under the old key may lose its tools.",
                    Vendor::Orbit => "Events that Orbit was still retrying to the old endpoint are lost.",
                }
            ),
        });
        Ok(())
    }

    async fn rotate(&self, stack: &Stack, source: Source) -> Result<()> {
        let moved = match self.vendor {
            Vendor::Orbitali => self.move_agents(stack).await,
            Vendor::Orbit => self.move_endpoint(stack).await,
        };
        let stored = stack.signing_secret(source)?;
        let promoted = async { stored.promote(&moved?, self.revoke_old).await }.await;
        if promoted.is_err() && !matches!(stored.pending().await, Ok(None)) {
            return promoted.context(
                "the rotation is not finished. No request is refused meanwhile: run it again",
            );
        }
        promoted
    }

    async fn move_agents(&self, stack: &Stack) -> Result<SecretString> {
        let api = Orbitali::new(&self.timeout)?;
        // With another account's API key, the real agents would be left on a key that expires.
        ensure!(
            !api.agents_of(stack).await?.is_empty(),
            "no agent in this Orbitali account points at the stack. Check ORBITALI_API_KEY, or run `connect orbitali`"
        );
        let secret = staged_key(stack, Source::Orbitali).await?;
        for agent in api
            .agents_of(stack)
            .await?
            .iter()
            .filter(|agent| !agent.has_secret(&secret))
        {
            api.update(agent, json!({}), &secret).await?;
            output::line(format_args!("{agent} signs with the new key."));
        }
        Ok(secret)
    }

    async fn move_endpoint(&self, stack: &Stack) -> Result<SecretString> {
        let api = Orbit::new(&self.timeout)?;
        let endpoints = Endpoints::of(&api, stack).await?;
        endpoints.delete_leftovers().await?;
        ensure!(
            endpoints.live().next().is_some(),
            "no endpoint in this Orbit account points at the stack. Check ORBIT_API_KEY, or run `connect orbit`"
        );
        // The functions know one earlier key, so a second rotation would cut the first one's retries off.
        if let Some((_, until)) = endpoints.draining().next()
            && !self.revoke_old
            && stack
                .signing_secret(Source::Orbit)?
                .pending()
                .await?
                .is_none()
        {
            bail!(
                "the last rotation's endpoint has retries until {until}. Wait, or pass --revoke-old to lose them"
            );
        }
        let mut secret = staged_key(stack, Source::Orbit).await?;
        if !endpoints
            .live()
            .any(|endpoint| endpoint.signs_with(&secret))
        {
            secret = endpoints
                .establish(&endpoints.subscription(), &secret)
                .await?;
            output::line("A new endpoint signs with the new key.");
        }
        let mut draining = Vec::new();
        if self.revoke_old {
            draining.extend(endpoints.draining().map(|(endpoint, _)| endpoint));
        }
        for old in endpoints
            .live()
            .filter(|endpoint| !endpoint.signs_with(&secret))
            .chain(draining)
        {
            if self.revoke_old {
                api.delete(&old.id).await?
            } else {
                endpoints.retire(old).await?
            }
        }
        Ok(secret)
    }
}

async fn staged_key(stack: &Stack, source: Source) -> Result<SecretString> {
    let stored = stack.signing_secret(source)?;
    let secret = match stored.pending().await? {
        Some(pending) => {
            eprintln!("Continuing a rotation that did not finish.");
            pending
        }
        None => {
            let secret = generate_secret();
            stored.stage(&secret).await?;
            secret
        }
    };
    stack.wait_until_taken(source, &secret).await?;
    Ok(secret)
}
