//! A deployed stack, or a server in its place: its outputs, its secrets and its URLs.

mod aws_error;
mod config;
mod describe;
mod probe;
mod quota;
mod secret;
mod server;
mod signed_call;

use orbit_hooks_backend_local::LocalSecrets;
use std::{collections::HashMap, fs, path::PathBuf, sync::Arc, time::Duration};

use anyhow::{Context, Result, bail};
use aws_config::{BehaviorVersion, Region, timeout::TimeoutConfig};
use aws_types::SdkConfig;
use orbit_hooks_app::{Clock, hooks::SecretReader, hosting::Vault};
use orbit_hooks_backend_aws::{Account, DynamoDb, SecretsManager, SqsDeadLetters};
use orbit_hooks_handlers::decode_text;
use orbit_hooks_verify::Source;
use url::Url;

pub(crate) use self::{
    config::LiveConfig,
    secret::{StoredSecret, generate_secret},
};

pub(crate) const DEFAULT_DATA: &str = ".orbit-hooks";

/// The outputs that an Orbitali agent's Server URL can be.
pub(crate) const ORBITALI_URLS: [&str; 3] =
    ["AgentServerUrl", "AssistantRequestUrl", "ToolCallUrl"];

#[derive(clap::Args)]
pub(crate) struct SignIn {
    /// The stack's AWS region [default: as `sam deploy` would choose]
    #[arg(long)]
    region: Option<String>,
    /// The AWS profile [default: as `sam deploy` would choose]
    #[arg(long)]
    profile: Option<String>,
}

/// For commands that work on a deployed stack only.
#[derive(clap::Args)]
pub(crate) struct Deployed {
    /// The stack [default: the one in samconfig.toml, or orbit-hooks]
    #[arg(long, value_name = "NAME")]
    stack: Option<String>,
    #[command(flatten)]
    sign_in: SignIn,
}

impl Deployed {
    pub(crate) async fn open(&self) -> Result<Stack> {
        self.sign_in.stack(self.stack.as_deref()).await
    }
}

/// For commands that also work with a running `serve`.
#[derive(clap::Args)]
pub(crate) struct StackOrServer {
    /// The public address of `serve`, in place of a stack
    #[arg(long, conflicts_with = "stack")]
    url: Option<String>,
    /// With --url, that server's folder of data and secrets
    #[arg(long, env = "ORBIT_HOOKS_DATA", default_value = DEFAULT_DATA, value_name = "FOLDER")]
    pub(crate) data: PathBuf,
    #[command(flatten)]
    deployed: Deployed,
}

impl StackOrServer {
    pub(crate) async fn open(&self) -> Result<Stack> {
        match &self.url {
            Some(url) => Stack::of_server(url, &self.data),
            None => self.deployed.open().await,
        }
    }
}

enum Place {
    Aws(Box<(SdkConfig, Account)>),
    /// With its data folder.
    Server(PathBuf),
}

pub(crate) struct Stack {
    /// For a server, its URL.
    pub(crate) name: String,
    pub(crate) is_being_deployed: bool,
    place: Place,
    outputs: HashMap<String, String>,
}

/// What `sam deploy` would use, so that these commands find the stack that it made.
fn sam_setting(name: &str) -> Option<String> {
    let file: toml::Table = decode_text(&fs::read("samconfig.toml").ok()?)
        .parse()
        .ok()?;
    let below = |command| {
        file.get("default")?
            .get(command)?
            .get("parameters")?
            .get(name)?
            .as_str()
    };
    below("deploy")
        .or_else(|| below("global"))
        .map(str::to_owned)
}

impl SignIn {
    pub(crate) async fn stack(&self, name: Option<&str>) -> Result<Stack> {
        let name = name
            .map(str::to_owned)
            .or_else(|| sam_setting("stack_name"));
        let name = name.unwrap_or_else(|| "orbit-hooks".into());
        let timeouts = TimeoutConfig::builder()
            .operation_timeout(Duration::from_secs(30))
            .build();
        let mut loader = aws_config::defaults(BehaviorVersion::latest()).timeout_config(timeouts);
        if let Some(region) = self.region.clone().or_else(|| sam_setting("region")) {
            loader = loader.region(Region::new(region));
        }
        if let Some(profile) = self.profile.clone().or_else(|| sam_setting("profile")) {
            loader = loader.profile_name(profile);
        }
        let sdk = loader.load().await;
        let region = sdk
            .region()
            .context("no AWS region is set. Pass --region, or set AWS_REGION")?;
        let described = describe::describe(&sdk, &name).await.with_context(|| {
            format!(
                "cannot read the stack `{name}` in {region} (check --stack, --region and your AWS sign-in)"
            )
        })?;
        Ok(Stack {
            is_being_deployed: described.is_being_deployed,
            outputs: described.outputs.into_iter().collect(),
            name,
            place: Place::Aws(Box::new((sdk.clone(), Account::of_workstation(&sdk)?))),
        })
    }
}

impl Stack {
    fn aws(&self) -> Result<&(SdkConfig, Account)> {
        match &self.place {
            Place::Aws(aws) => Ok(aws),
            Place::Server(_) => bail!("that needs a stack on AWS"),
        }
    }

    pub(crate) fn output(&self, name: &str) -> Result<&str> {
        self.outputs.get(name).map(String::as_str).with_context(|| {
            format!(
                "the stack `{}` has no output {name}. Has its deployment finished?",
                self.name
            )
        })
    }

    pub(crate) fn takes_events(&self) -> bool {
        self.server_data().is_some() || self.outputs.contains_key("QueueUrl")
    }

    pub(crate) fn table(&self) -> Result<DynamoDb> {
        Ok(DynamoDb::new(&self.aws()?.1, self.output("TableName")?))
    }

    pub(crate) fn dead_letters(&self) -> Result<SqsDeadLetters> {
        Ok(SqsDeadLetters::new(
            &self.aws()?.1,
            self.output("DeadLetterQueueUrl")?,
            self.output("QueueUrl")?,
        ))
    }

    /// Where `source` sends its requests during a call, or its events if it has no calls.
    pub(crate) fn url(&self, source: Source) -> Result<Url> {
        let agent = || anyhow::Ok(self.output(ORBITALI_URLS[0])?.parse::<Url>()?);
        match source {
            Source::Orbitali => agent(),
            Source::Retell | Source::Vapi => Ok(agent()?.join(source.name())?),
            _ => self.events_url(source),
        }
    }

    pub(crate) fn events_url(&self, source: Source) -> Result<Url> {
        Ok(self.output(&format!("{source:?}EventsUrl"))?.parse()?)
    }

    /// Whether a URL that a vendor holds leads to this stack's handler for `source`.
    pub(crate) fn receives(&self, source: Source, url: &str) -> bool {
        let Ok(url) = Url::parse(url) else {
            return false;
        };
        let same_host = |output: &str| {
            let own = self
                .outputs
                .get(output)
                .and_then(|own| Url::parse(own).ok());
            own.is_some_and(|own| own.origin() == url.origin())
        };
        match (source, url.path().trim_end_matches('/')) {
            (Source::Orbitali, _) => ORBITALI_URLS.into_iter().any(same_host),
            (Source::Orbit, "" | "/orbit") | (Source::Edesy, "/edesy") => {
                same_host("OrbitEventsUrl")
            }
            _ => false,
        }
    }

    pub(crate) fn signing_secret(&self, source: Source) -> Result<StoredSecret> {
        Ok(self.secret(match self.place {
            Place::Aws(_) => self.output(&format!("{source:?}SecretArn"))?.into(),
            Place::Server(_) => source.name().into(),
        }))
    }

    /// A secret that the app declares. The calls' and the worker's lie apart, so that each role reads its own.
    pub(crate) fn named_secret(&self, reader: SecretReader, name: &str) -> StoredSecret {
        self.secret(self.secret_prefix(reader) + name)
    }

    fn secret_prefix(&self, reader: SecretReader) -> String {
        if self.server_data().is_some() {
            return LocalSecrets::PREFIX.into();
        }
        format!(
            "{}/{}/",
            self.name,
            if reader == SecretReader::Calls {
                "tools"
            } else {
                "forward"
            }
        )
    }

    pub(crate) fn worker_vault(&self) -> Result<Arc<Vault>> {
        Ok(Vault::new(
            Arc::new(SecretsManager::new(&self.aws()?.1)),
            self.secret_prefix(SecretReader::Worker),
            Clock::default(),
        ))
    }

    fn secret(&self, id: String) -> StoredSecret {
        match &self.place {
            Place::Aws(aws) => StoredSecret::on_aws(&aws.0, &aws.1, id),
            Place::Server(data) => StoredSecret::in_folder(data, id),
        }
    }
}
