use std::{env, io::IsTerminal};

use anyhow::{Context, Result, ensure};
use orbit_hooks_app::{
    App,
    hooks::{AppHooks, SecretReader},
};
use orbit_hooks_backend::{SecretVersion, Secrets, Stage};
use orbit_hooks_backend_local::LocalSecrets;
use orbit_hooks_handlers::{did_you_mean, forwards::forwarding_key, is_plain_name};
use orbit_hooks_verify::Source;
use secrecy::{ExposeSecret, SecretString};

use crate::{
    options::{Backend, Location},
    output,
    project::ConfigFolder,
    request::read_bytes,
    stack::{Stack, StoredSecret, generate_secret},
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
    /// orbitali, retell, vapi, orbit, edesy, or the name of a secret that config or the app declares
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
    pub(crate) async fn run(self, app: App) -> Result<()> {
        match self {
            Self::Set { named, generate } => named.set(app, generate).await,
            Self::Show(named) => named.show(app).await,
        }
    }
}

impl Named {
    fn source(&self) -> Option<Source> {
        if self.not_source {
            None
        } else {
            self.name.parse().ok()
        }
    }

    fn local_id(&self) -> String {
        format!(
            "{}{}",
            if self.source().is_some() {
                ""
            } else {
                LocalSecrets::PREFIX
            },
            self.name
        )
    }

    /// Who reads the secret, and whether it signs a forward. Nobody, for a source's secret.
    fn uses(&self, app: App) -> Result<(Vec<SecretReader>, bool)> {
        if self.source().is_some() {
            return Ok((Vec::new(), false));
        }
        ensure!(
            is_plain_name(&self.name),
            "a secret's name may hold only letters, digits, `_` and `-`"
        );
        let project = self.config.project(app)?;
        let readers: Vec<_> = project
            .app
            .secrets()
            .filter(|(_, name)| *name == self.name)
            .map(|(it, _)| it)
            .collect();
        let known = project
            .app
            .secrets()
            .map(|(_, name)| name)
            .chain(Source::ALL.iter().map(|source| source.name()));
        // The name is not repeated: it may be the secret itself, typed in the wrong place.
        ensure!(
            !readers.is_empty(),
            "that is not a source, and no tool, forward, text or calendar in the app or in {} has a secret by that name{}",
            self.config.folder.display(),
            did_you_mean(&self.name, known)
        );
        Ok((readers, project.signs_forwards(&self.name)))
    }

    fn deployed(&self, stack: &Stack, readers: &[SecretReader]) -> Result<Vec<StoredSecret>> {
        let named = readers
            .iter()
            .map(|reader| Ok(stack.named_secret(*reader, &self.name)));
        self.source()
            .map(|source| stack.signing_secret(source))
            .into_iter()
            .chain(named)
            .collect()
    }

    fn ask(&self) -> Result<SecretString> {
        let typed = if std::io::stdin().is_terminal() {
            rpassword::prompt_password(format!("The {} secret (hidden): ", self.name))?
        } else {
            // A byte-order mark says what the encoding is. Anything else would be a guess.
            let bytes = read_bytes("-")?;
            let (text, _, malformed) = encoding_rs::UTF_8.decode(&bytes);
            ensure!(
                !malformed && !text.contains('\0'),
                "nothing was stored: the secret is not UTF-8 text"
            );
            text.replace("\r\n", "\n")
        };
        SecretVersion {
            stored: typed.into(),
            created_at: None,
        }
        .value()
        .context("nothing was stored")
    }

    async fn set(&self, app: App, generate: bool) -> Result<()> {
        let (readers, signs_forwards) = self.uses(app)?;
        let backend = self.location.open().await?;
        let value = if generate {
            generate_secret()
        } else {
            self.ask()?
        };
        if signs_forwards {
            let key = forwarding_key(value.expose_secret())
                .context("nothing was stored (--generate makes one)")?;
            if !(24..=64).contains(&key.len()) {
                eprintln!(
                    "warning: Standard Webhooks asks for a key of 24 to 64 bytes, and this one has {}",
                    key.len()
                );
            }
        }
        match backend {
            Backend::Local(data) => {
                let secrets = LocalSecrets::new(&data);
                let id = self.local_id();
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
                for secret in self.deployed(&stack, &readers)? {
                    secret.set(&value).await?;
                    let within = if readers.is_empty() {
                        "5 seconds"
                    } else {
                        "5 minutes"
                    };
                    eprintln!(
                        "Stored in {}. The functions use it within {within}.",
                        secret.id
                    );
                }
                if let Some(source) = self.source() {
                    eprintln!(
                        "The old one works until the stack's {source:?}OverlapSeconds have passed. After a leak, deploy with that set to 0."
                    );
                }
            }
        }
        Ok(())
    }

    async fn show(&self, app: App) -> Result<()> {
        let (readers, _) = self.uses(app)?;
        let value = match self.location.open().await? {
            Backend::Local(data) => {
                let stored = LocalSecrets::new(&data)
                    .fetch(&self.local_id(), Stage::Current)
                    .await?;
                stored
                    .with_context(|| {
                        format!("it is not set. Run: orbit-hooks secret set {}", self.name)
                    })?
                    .value()?
            }
            Backend::Deployed(stack) => self.deployed(&stack, &readers)?[0].current().await?,
        };
        output::line(value.expose_secret());
        Ok(())
    }
}
