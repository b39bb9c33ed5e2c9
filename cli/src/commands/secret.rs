use std::{env, io::IsTerminal};

use anyhow::{Context, Result, ensure};
use orbit_hooks_agent_config::{decode_text, did_you_mean, is_plain_name};
use orbit_hooks_backend::{SecretVersion, Secrets, Stage};
use orbit_hooks_backend_local::LocalSecrets;
use orbit_hooks_handlers::forwarding_key;
use orbit_hooks_verify::Source;
use secrecy::{ExposeSecret, SecretString};

use crate::{
    options::{Backend, ConfigFolder, Location},
    output,
    request::read_bytes,
    stack::{Purpose, Stack, StoredSecret, generate_secret, named_secrets},
};

#[derive(clap::Subcommand)]
pub(crate) enum Secret {
    /// Store a secret, read from a hidden prompt or stdin
    Set {
        #[command(flatten)]
        named: Named,
        /// Store a new random secret, as a forward needs
        #[arg(long)]
        generate: bool,
    },
    /// Print a secret, to paste into a dashboard
    Show(Named),
}

#[derive(clap::Args)]
pub(crate) struct Named {
    /// orbitali, orbit, edesy, or the name of a tool's or a forward's secret
    name: String,
    /// The name is a tool's or a forward's, although a source has it too
    #[arg(long)]
    not_source: bool,
    #[command(flatten)]
    config: ConfigFolder,
    #[command(flatten)]
    location: Location,
}

impl Secret {
    pub(crate) async fn run(self) -> Result<()> {
        match self {
            Self::Set { named, generate } => named.set(generate).await,
            Self::Show(named) => named.show().await,
        }
    }
}

impl Named {
    fn source(&self) -> Option<Source> {
        self.name.parse().ok().filter(|_| !self.not_source)
    }

    fn local_id(&self) -> String {
        format!("{}{}", if self.source().is_some() { "" } else { LocalSecrets::PREFIX }, self.name)
    }

    /// What config uses the name for. Nothing, for a source's secret.
    fn purposes(&self) -> Result<Vec<Purpose>> {
        if self.source().is_some() {
            return Ok(Vec::new());
        }
        ensure!(is_plain_name(&self.name), "a secret's name may hold only letters, digits, `_` and `-`");
        let config = self.config.load()?;
        let named = named_secrets(&config);
        let purposes: Vec<_> =
            named.iter().filter(|(_, name)| *name == self.name).map(|(it, _)| *it).collect();
        let known = named.iter().map(|(_, name)| *name).chain(Source::ALL.iter().map(|source| source.name()));
        // The name is not repeated: it may be the secret itself, typed in the wrong place.
        ensure!(
            !purposes.is_empty(),
            "that is not a source, and no tool or forward in {} has a secret by that name{}",
            self.config.folder.display(),
            did_you_mean(&self.name, known)
        );
        Ok(purposes)
    }

    fn deployed(&self, stack: &Stack, purposes: &[Purpose]) -> Result<Vec<StoredSecret>> {
        let named = purposes.iter().map(|purpose| Ok(stack.named_secret(*purpose, &self.name)));
        self.source().map(|source| stack.signing_secret(source)).into_iter().chain(named).collect()
    }

    fn ask(&self) -> Result<SecretString> {
        let typed = if std::io::stdin().is_terminal() {
            rpassword::prompt_password(format!("The {} secret (hidden): ", self.name))?
        } else {
            decode_text(&read_bytes("-")?)
        };
        SecretVersion { stored: typed.into(), created_at: None }.value().context("nothing was stored")
    }

    async fn set(&self, generate: bool) -> Result<()> {
        let (purposes, backend) = (self.purposes()?, self.location.open().await?);
        let value = if generate { generate_secret() } else { self.ask()? };
        if purposes.contains(&Purpose::Forward) {
            forwarding_key(value.expose_secret()).context("nothing was stored (--generate makes one)")?;
        }
        match backend {
            Backend::Local(data) => {
                let (secrets, id) = (LocalSecrets::new(&data), self.local_id());
                secrets.store(&id, value.expose_secret())?;
                eprintln!(
                    "Stored in {}. Restart `serve` if it has used the old one.",
                    secrets.path(&id).display()
                );
                let variable = LocalSecrets::variable(&id);
                if env::var_os(&variable).is_some() {
                    eprintln!("warning: {variable} is set, and takes its place.");
                }
            }
            Backend::Deployed(stack) => {
                for secret in self.deployed(&stack, &purposes)? {
                    secret.set(&value).await?;
                    let within = if purposes.is_empty() { "5 seconds" } else { "5 minutes" };
                    eprintln!("Stored in {}. The functions use it within {within}.", secret.id);
                }
            }
        }
        Ok(())
    }

    async fn show(&self) -> Result<()> {
        let purposes = self.purposes()?;
        let value = match self.location.open().await? {
            Backend::Local(data) => {
                let stored = LocalSecrets::new(&data).fetch(&self.local_id(), Stage::Current).await?;
                stored
                    .with_context(|| format!("it is not set. Run: orbit-hooks secret set {}", self.name))?
                    .value()?
            }
            Backend::Deployed(stack) => self.deployed(&stack, &purposes)?[0].current().await?,
        };
        output::line(value.expose_secret());
        Ok(())
    }
}
