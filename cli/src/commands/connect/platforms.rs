//! Connects Retell or Vapi: plans every change, shows it, keeps what it replaces, and only then makes it.

use std::{io::Write, path::Path};

use anyhow::{Context, Result, anyhow};
use jiff::Timestamp;
use orbit_hooks_backend_local::{LocalSecrets, create_private_folder};
use orbit_hooks_protocol::VoicePlatform;
use secrecy::SecretString;
use serde_json::Value;

use super::options::{Options, expect_deployed};
use crate::{
    output,
    project::Project,
    stack::Stack,
    vendors::{Plan, Retell, Target, Timeout, Vapi, Vendor, is_placeholder, targets},
};

/// Retell's API or Vapi's.
pub(crate) enum PlatformApi {
    Retell(Retell),
    Vapi(Vapi),
}

impl PlatformApi {
    pub(crate) fn new(vendor: Vendor, timeout: &Timeout) -> Result<Self> {
        match vendor {
            Vendor::Retell => Retell::new(timeout).map(Self::Retell),
            _ => Vapi::new(timeout).map(Self::Vapi),
        }
    }

    pub(crate) fn targets(
        &self,
        project: &Project,
        stack: &Stack,
        named: Option<&str>,
    ) -> Result<Vec<Target>> {
        let platform = match self {
            Self::Retell(_) => VoicePlatform::Retell,
            Self::Vapi(_) => VoicePlatform::Vapi,
        };
        targets(platform, project, stack, named)
    }

    pub(crate) async fn plan<'a>(
        &'a self,
        target: &'a Target,
        secret: &SecretString,
    ) -> Result<Plan<'a>> {
        match self {
            Self::Retell(api) => api.plan(target).await,
            Self::Vapi(api) => api.plan(target, secret).await,
        }
    }
}

/// The vendor's records can hold the user's own secrets, so only the file's owner may read it.
fn keep(data: &Path, vendor: Vendor, plans: &[Plan<'_>]) -> Result<()> {
    let folder = data.join("replaced");
    create_private_folder(data)?;
    create_private_folder(&folder)?;
    let prefix = format!(
        "{}-{}-",
        vendor.source(),
        Timestamp::now().strftime("%Y%m%d-%H%M%S")
    );
    let (mut file, path) = tempfile::Builder::new()
        .prefix(&prefix)
        .suffix(".json")
        .tempfile_in(folder)?
        .keep()?;
    writeln!(
        file,
        "{:#}",
        plans.iter().map(|it| it.before.clone()).collect::<Value>()
    )?;
    file.sync_all()?;
    eprintln!("What this replaces is kept in {}.", path.display());
    Ok(())
}

pub(super) async fn connect(
    vendor: Vendor,
    project: &Project,
    options: &Options<'_>,
    stack: &Stack,
) -> Result<()> {
    let source = vendor.source();
    let api = PlatformApi::new(vendor, options.timeout)?;
    let targets = api.targets(project, stack, options.agent)?;
    let stored = stack.signing_secret(source)?;
    let secret = stored.newest().await?;
    expect_deployed(project, stack, source, &secret).await?;

    let mut plans = Vec::new();
    for target in &targets {
        let plan = api.plan(target, &secret).await;
        plans.push(
            plan.with_context(|| format!("nothing was changed for {} on {vendor:?}", target.id))?,
        );
    }
    // Retell signs with an API key. One that is stored already may be the account's webhook key, so it stays.
    let api_key = vendor
        .key()
        .filter(|_| vendor == Vendor::Retell && is_placeholder(&secret));
    if api_key.is_some() {
        output::line(format_args!(
            "RETELL_API_KEY goes into the secret {}. It must be the key with the webhook badge.",
            stored.id
        ));
    } else if vendor == Vendor::Retell && vendor.has_other_key_than(&secret) {
        eprintln!(
            "warning: the stored Retell key is not RETELL_API_KEY, and stays. It must be the one with the webhook badge. To change it, run `{} secret set retell`",
            output::program()
        );
    }
    for plan in &plans {
        output::line(&plan.subject);
        plan.changes
            .iter()
            .for_each(|change| output::line(format_args!("  {change}")));
        if plan.changes.is_empty() {
            output::line("  nothing to change");
        }
        plan.warnings
            .iter()
            .for_each(|warning| eprintln!("warning: {}: {warning}", plan.subject));
    }
    if options.dry_run {
        return Ok(());
    }
    if let Some(key) = api_key {
        stored.set(&key).await?;
        let taken = stack.wait_until_taken(source, &key).await;
        taken.map_err(|cause| match stack.server_data() {
            Some(_) => anyhow!(
                "{cause:#}. If the server has {}, set that to the key",
                LocalSecrets::variable(source.name())
            ),
            None => cause,
        })?;
    }
    plans.retain(|plan| !plan.changes.is_empty());
    if !plans.is_empty() {
        keep(options.data, vendor, &plans)
            .context("nothing was changed, because what it replaces could not be kept")?;
    }
    for plan in plans {
        plan.apply.await.with_context(|| {
            format!("{} is only partly connected. Run this again", plan.subject)
        })?;
    }
    Ok(())
}
