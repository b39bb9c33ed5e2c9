//! How a function decides between the config in its code and the last one that was pushed.

use std::sync::{
    Arc, OnceLock,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use async_trait::async_trait;
use futures_util::future::try_join;
use orbit_hooks_app::{
    App, Error,
    hooks::{AppHooks, Deployment, Reload},
    records::overwrite,
};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{bundle::Bundle, history::History, records::REPLACED};
use crate::{calls::fingerprint, config::Config};

/// Uses the config that `orbit-hooks config push` stored, where the host has a table for it.
pub fn reload_pushed_config(app: App) -> App {
    app.reload(StoredConfig::default())
}

/// What the command line asks a deployed function.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Question {
    /// Asks for a copy of the config in its code, in the main table.
    pub copy_deployed: bool,
    /// Asks whether it could run this config.
    pub try_config: Option<Bundle>,
}

/// What a deployed function says of its config.
#[derive(Serialize, Deserialize)]
pub struct Answer {
    /// The fingerprint of the config in its code.
    pub deployed: String,
    /// The version that it runs: 0 for the one in its code.
    pub version: u32,
    /// The tools in its code.
    pub tools: Vec<String>,
    /// The copy that was asked for.
    pub copy: Option<Bundle>,
    /// Why it could not run the config that it was asked to try.
    pub refusal: Option<String>,
}

/// In the state of an app that runs a pushed config.
struct Pushed {
    id: String,
    version: u32,
}

#[derive(Default)]
struct StoredConfig {
    deployed: OnceLock<String>,
    has_looked: AtomicBool,
}

fn config_of(app: &App) -> Result<&Arc<Config>, Error> {
    app.get_state()
        .ok_or_else(|| Error::new("the deployed code has no config"))
}

impl StoredConfig {
    fn deployed(&self, built: &App) -> Result<&String, Error> {
        config_of(built).map(|config| self.deployed.get_or_init(|| fingerprint(config)))
    }
}

/// Why `built` could not run with `config`.
fn refusal(built: &App, config: Config) -> Option<String> {
    let config = Arc::new(config);
    let app = match built.clone().state(config.clone()).finish() {
        Ok(app) => app,
        Err(error) => return Some(error.to_string()),
    };
    let mut listed = config.agents.values().flat_map(|agent| &agent.tools);
    listed
        .find(|name| app.tools().all(|tool| tool.name != **name))
        .map(|name| format!("it lacks the tool `{name}`"))
}

#[async_trait]
impl Reload for StoredConfig {
    async fn newer(
        &self,
        Deployment {
            host,
            built,
            running,
            ..
        }: Deployment<'_>,
    ) -> Result<Option<App>, Error> {
        let Some((history, table)) = host.get_config_table().map(History).zip(host.get_table())
        else {
            return Ok(None);
        };
        let (latest, replaced) =
            try_join(history.latest(), table.read::<String>(REPLACED.key_in(""))).await?;
        let mut push = latest
            .value
            .filter(|push| replaced.value.as_ref() != Some(&push.id));
        if let Some(Pushed { id, .. }) = running.get_state()
            && push.as_ref().is_some_and(|push| push.id == *id)
        {
            return Ok(None);
        }
        if let Some(outdated) = push.take_if(|push| self.deployed(built).is_ok_and(|own| *own != push.over))
            // An instance that is older than the push may itself be what is out of date.
            && !self.has_looked.load(Relaxed)
        {
            table
                .write(vec![overwrite(replaced.key, &outdated.id, None)])
                .await?;
        }
        self.has_looked.store(true, Relaxed);
        let Some((files, push)) = push.and_then(|push| Some((push.files.clone()?, push))) else {
            return Ok(running.get_state::<Pushed>().map(|_| built.clone()));
        };
        let config = files.config(&history.0).await;
        let config = config
            .map_err(|cause| Error::new(format_args!("version {}: {cause}", push.version)))?;
        Ok(Some(built.clone().state(Arc::new(config)).state(Pushed {
            id: push.id,
            version: push.version,
        })))
    }

    async fn answer_probe(
        &self,
        deployment: Deployment<'_>,
        question: Value,
    ) -> Result<Value, Error> {
        let Deployment {
            host,
            built,
            running,
            ..
        } = deployment;
        let Some((config_table, table)) = host.get_config_table().zip(host.get_table()) else {
            return Ok(Value::Null);
        };
        let question: Question = serde_json::from_value(question)?;
        let live = config_of(running)?;
        let in_code = running
            .tools()
            .filter(|tool| !live.tool_names.contains(&tool.name));
        let mut answer = Answer {
            deployed: self.deployed(built)?.clone(),
            version: running
                .get_state::<Pushed>()
                .map_or(0, |pushed| pushed.version),
            tools: in_code.map(|tool| tool.name.clone()).collect(),
            copy: None,
            refusal: None,
        };
        if question.copy_deployed {
            answer.copy = Some(Bundle::copy(&table, config_of(built)?).await?);
        }
        if let Some(bundle) = question.try_config {
            answer.refusal = bundle
                .config(&config_table)
                .await
                .map_or_else(|cause| Some(cause.0), |it| refusal(built, it));
        }
        Ok(json!(answer))
    }
}
