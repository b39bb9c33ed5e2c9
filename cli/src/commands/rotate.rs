//! Stage a key, wait until the functions take it, move the vendor to it, then promote it. All of a
//! rotation's state is in the secret and at the vendor, so a second run picks up where one failed.

use anyhow::{Context, Result, bail, ensure};
use orbit_hooks_app::hosting::{REFRESH_AFTER, USABLE_FOR};
use orbit_hooks_protocol::VoicePlatform;
use orbit_hooks_verify::Source;
use secrecy::{ExposeSecret, SecretString};
use serde_json::{Value, json};

use crate::{
    output,
    project::ConfigFolder,
    stack::{Deployed, Stack, generate_secret},
    vendors::{Endpoints, Orbit, Orbitali, Retell, Timeout, Vapi, Vendor},
};

#[derive(clap::Args)]
pub(crate) struct Rotate {
    vendor: Vendor,
    /// For a leak: stop taking the old key within minutes, at the cost of what is still signed with it
    #[arg(long)]
    revoke_old: bool,
    #[command(flatten)]
    config: ConfigFolder,
    #[command(flatten)]
    deployed: Deployed,
    #[command(flatten)]
    timeout: Timeout,
}

impl Rotate {
    pub(crate) async fn run(self) -> Result<()> {
        let stack = self.deployed.open().await?;
        let source = self.vendor.source();
        // A key that an earlier run staged may be the one that leaked, so it is only passed through.
        if self.revoke_old
            && self.vendor != Vendor::Retell
            && stack.signing_secret(source)?.pending().await?.is_some()
        {
            self.rotate(&stack, source).await?;
        }
        self.rotate(&stack, source).await?;
        output::line(format_args!("The {source} secret is rotated."));
        output::line(match (self.revoke_old, self.vendor) {
            (false, Vendor::Retell) => {
                "Now give the new key the webhook badge in Retell, and delete the old one. The old key works until the stack's overlap ends: an hour by default.".into()
            }
            (false, Vendor::Orbitali | Vendor::Vapi) => {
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
                    Vendor::Retell => "Give the new key the webhook badge in Retell now, and delete the old one.",
                    Vendor::Orbitali | Vendor::Vapi => "After that, a call that began under the old key may lose its tools.",
                    Vendor::Orbit => "Events that Orbit was still retrying to the old endpoint are lost.",
                }
            ),
        });
        Ok(())
    }

    async fn rotate(&self, stack: &Stack, source: Source) -> Result<()> {
        let moved = match self.vendor {
            Vendor::Orbitali => self.move_agents(stack).await,
            Vendor::Retell => self.take_retell_key(stack).await,
            Vendor::Vapi => self.move_vapi_servers(stack).await,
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

    /// Only Retell's dashboard can make a key or choose the one that signs.
    async fn take_retell_key(&self, stack: &Stack) -> Result<SecretString> {
        let steps = "make a new API key in Retell's dashboard, put it in RETELL_API_KEY, and run this again";
        let key = Vendor::Retell.key().context(steps)?;
        let stored = stack.signing_secret(Source::Retell)?;
        let is_current = stored.current().await?.expose_secret() == key.expose_secret();
        ensure!(
            !is_current || stored.pending().await?.is_some(),
            "the stack has that key already: {steps}"
        );
        let config = self.config.read()?;
        let id = config
            .agents
            .values()
            .find_map(|it| it.id_on(VoicePlatform::Retell));
        let id = id.context("no business in config is on Retell")?;
        // With another account's key, every call would fail once the overlap ended.
        Retell::new(&self.timeout)?
            .agent(id, &Value::Null)
            .await
            .context("RETELL_API_KEY is not a key of the agent's account")?;
        stored.stage(&key).await?;
        stack.wait_until_taken(Source::Retell, &key).await?;
        Ok(key)
    }

    async fn move_vapi_servers(&self, stack: &Stack) -> Result<SecretString> {
        let api = Vapi::new(&self.timeout)?;
        let urls = [stack.url(Source::Vapi), stack.events_url(Source::Vapi)];
        let urls: Vec<_> = urls.into_iter().flatten().map(String::from).collect();
        let found = api.pointing_at(&urls).await?;
        ensure!(
            !found.is_empty(),
            "nothing in this Vapi account points at the stack. Check VAPI_API_KEY, or run `connect vapi`"
        );
        ensure!(
            found
                .iter()
                .all(|(_, it)| it["server"]["credentialId"].is_null()),
            "Vapi signs with a credential, which only its dashboard can change. Run `orbit-hooks secret set vapi --generate`, \
             and within the hour put what `orbit-hooks secret show vapi` prints into that credential"
        );
        let secret = staged_key(stack, Source::Vapi).await?;
        for (collection, item) in api.pointing_at(&urls).await? {
            api.give_secret(collection, &item, &secret).await?;
        }
        output::line("Vapi sends the new secret.");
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
