//! The options that say which config and which data a command works on.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use anyhow::{Context, Result, anyhow, ensure};
use jiff::Timestamp;
use orbit_hooks_app::{
    App, Host,
    hosting::Vault,
    records::{Clock, Records as Table},
};
use orbit_hooks_backend::{DeadLetters, Secrets, Stage, Store};
use orbit_hooks_backend_local::{Database, LocalSecrets};
use orbit_hooks_handlers::{Agent, Businesses, Config, did_you_mean};
use orbit_hooks_verify::{Key, Source};
use secrecy::{ExposeSecret, SecretString};

use crate::{
    project::ConfigFolder,
    stack::{SignIn, Stack},
};

pub(crate) use crate::stack::DEFAULT_DATA;

/// The agent that `--agent` names, or else the only one. The default agent is not enough: a
/// booking must never land in another business's diary because a flag was forgotten.
pub(crate) fn agent<'a>(config: &'a Config, named: Option<&str>) -> Result<&'a Agent> {
    let keys = || config.agents.keys().map(String::as_str);
    let all = keys().collect::<Vec<_>>().join(", ");
    match named {
        Some(key) => config.agents.get(key).ok_or_else(|| {
            anyhow!(
                "config has no agent `{key}`, only: {all}{}",
                did_you_mean(key, keys())
            )
        }),
        None => match config.agents.values().collect::<Vec<_>>()[..] {
            [only] => Ok(only),
            _ => Err(anyhow!(
                "config has several agents. Choose one with --agent: {all}"
            )),
        },
    }
}

/// The agent that `--agent` names, or else all of them.
pub(crate) fn agents<'a>(config: &'a Config, named: Option<&str>) -> Result<Vec<&'a Agent>> {
    Ok(if named.is_some() {
        vec![agent(config, named)?]
    } else {
        config.agents.values().collect()
    })
}

pub(crate) fn name_and_value(text: &str) -> Result<(String, String)> {
    let (name, value) = text.split_once('=').context("write it as NAME=VALUE")?;
    Ok((name.trim().into(), value.trim().into()))
}

/// Local data, or a deployed stack's.
#[derive(clap::Args)]
pub(crate) struct Location {
    /// The folder of local data and secrets
    #[arg(long, env = "ORBIT_HOOKS_DATA", default_value = DEFAULT_DATA, value_name = "FOLDER")]
    pub(crate) data: PathBuf,
    /// Work on this deployed stack, not on local data
    #[arg(long, value_name = "NAME")]
    pub(crate) stack: Option<String>,
    #[command(flatten)]
    sign_in: SignIn,
}

pub(crate) enum Backend {
    Local(PathBuf),
    Deployed(Box<Stack>),
}

impl Location {
    pub(crate) async fn open(&self) -> Result<Backend> {
        Ok(match &self.stack {
            Some(name) => Backend::Deployed(Box::new(self.sign_in.stack(Some(name)).await?)),
            None => Backend::Local(self.data.clone()),
        })
    }

    /// Opens it, and says which data is about to change: `--stack` is easily forgotten.
    pub(crate) async fn open_to_change(&self) -> Result<Backend> {
        match &self.stack {
            Some(name) => eprintln!("Working on the stack `{name}`."),
            None => eprintln!("Working on the local data in {}.", self.data.display()),
        }
        self.open().await
    }
}

impl Backend {
    fn store(&self) -> Result<Arc<dyn Store>> {
        Ok(match self {
            Self::Local(data) => Arc::new(Database::open(data)?),
            Self::Deployed(stack) => Arc::new(stack.table()?),
        })
    }

    /// For a request that must not seem to be done when it never reached the real data.
    pub(crate) async fn expect_data(&self) -> Result<()> {
        if let Self::Local(data) = self {
            ensure!(
                data.exists() && !Database::open(data)?.is_empty().await?,
                "there is no data in the folder {}. For a deployed stack, add --stack NAME",
                data.display()
            );
        }
        Ok(())
    }

    pub(crate) fn dead_letters(&self) -> Result<Box<dyn DeadLetters>> {
        Ok(match self {
            Self::Local(data) => Box::new(Database::open(data)?),
            Self::Deployed(stack) => Box::new(stack.dead_letters()?),
        })
    }

    pub(crate) async fn signing_secret(&self, source: Source) -> Result<SecretString> {
        match self {
            Self::Local(data) => {
                let stored = LocalSecrets::new(data)
                    .fetch(source.name(), Stage::Current)
                    .await?;
                let secret = stored
                    .context("it does not exist")
                    .and_then(|stored| Ok(stored.value()?));
                secret.with_context(|| format!("the local {source} secret is unusable"))
            }
            Self::Deployed(stack) => stack.signing_secret(source)?.current().await,
        }
    }

    pub(crate) async fn key(&self, source: Source) -> Result<Key> {
        Ok(Key::new(
            self.signing_secret(source).await?.expose_secret(),
        )?)
    }
}

/// What a command needs to read or change stored records.
#[derive(clap::Args)]
pub(crate) struct Records {
    #[command(flatten)]
    config: ConfigFolder,
    #[command(flatten)]
    location: Location,
    /// Pin the business's clock, as `serve --now` does
    #[arg(long, value_name = "RFC3339", conflicts_with = "stack")]
    now: Option<Timestamp>,
}

impl Records {
    pub(crate) async fn open(&self) -> Result<(Businesses, Backend)> {
        self.over(self.config.read()?, self.location.open().await?)
    }

    pub(crate) async fn open_to_change(&self) -> Result<(Businesses, Backend)> {
        self.over(self.config.read()?, self.location.open_to_change().await?)
    }

    fn over(&self, config: Config, backend: Backend) -> Result<(Businesses, Backend)> {
        Ok((
            Businesses::new(backend.store()?, Arc::new(config), Clock::system(self.now)),
            backend,
        ))
    }

    /// `None` for a deployed stack.
    pub(crate) fn local_folder(&self) -> Option<&Path> {
        self.location.stack.is_none().then_some(&self.location.data)
    }

    /// What the worker would have, for a command that does a job's work once.
    pub(crate) async fn job_context(
        &self,
        app: App,
    ) -> Result<(orbit_hooks_app::Context, Businesses)> {
        let (businesses, backend) = self.open_to_change().await?;
        let app = app.with(orbit_hooks_handlers::config(businesses.shared_config()));
        let vault = match &backend {
            Backend::Local(data) => Vault::new(
                Arc::new(LocalSecrets::new(data)),
                LocalSecrets::PREFIX,
                Clock::default(),
            ),
            Backend::Deployed(stack) => stack.worker_vault()?,
        };
        let host = Host::new(vault)
            .table(businesses.records().store().clone())
            .clock(businesses.clock());
        Ok((host.job_context(app, Duration::from_secs(600))?, businesses))
    }

    /// For a command that works whether or not there is a config, and whatever state it is in.
    pub(crate) async fn table_without_config(&self) -> Result<(Table, Backend)> {
        let backend = self.location.open().await?;
        Ok((
            Table::new(backend.store()?, Clock::system(self.now)),
            backend,
        ))
    }

    pub(crate) async fn businesses(&self) -> Result<Businesses> {
        Ok(self.open().await?.0)
    }

    pub(crate) async fn businesses_to_change(&self) -> Result<Businesses> {
        Ok(self.open_to_change().await?.0)
    }
}
