//! Orbitali's API for agents and their tools.

use std::fmt;

use anyhow::{Context, Result, anyhow};
use orbit_hooks_app::hooks::AppHooks;
use orbit_hooks_handlers::Agent;
use orbit_hooks_verify::Source;
use reqwest::{Method, StatusCode};
use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;
use serde_json::{Map, Value};

use super::{
    Timeout, Vendor,
    api::{Api, Refused},
    tool_changes::ToolChange,
};
use crate::{output::cell, project::Project, stack::Stack};

const AGENTS: [&str; 3] = ["public", "v1", "agents"];
const CONFLICT_RETRIES: usize = 3;

/// An agent as Orbitali has it. It holds the Server Secret, so it has no `Debug`.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct RemoteAgent {
    pub(crate) id: String,
    pub(crate) name: String,
    pub(crate) agent_type: String,
    server_secret: Option<String>,
    phone_number: Option<String>,
    /// The list of agents shows only one of an agent's numbers.
    #[serde(skip)]
    numbers: Vec<String>,
    updated_at: String,
    #[serde(flatten)]
    settings: Map<String, Value>,
}

impl fmt::Display for RemoteAgent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", cell(&self.name.as_str().into()), self.id)
    }
}

impl RemoteAgent {
    /// `None` for one that the API does not report. An older deployment does not report the prompt's type.
    pub(crate) fn setting(&self, name: &str) -> Option<&Value> {
        self.settings.get(name)
    }

    pub(crate) fn differs_from(&self, settings: &Value) -> bool {
        let mut wanted = settings.as_object().into_iter().flatten();
        wanted.any(|(name, value)| {
            self.setting(name)
                .map_or(name == "serverUrl", |old| old != value)
        })
    }

    /// The types that its prompt and greeting must have for this project's to be used.
    pub(crate) fn dynamic_settings(&self, project: &Project) -> Value {
        let greets = project.app.has_prompt()
            || self
                .businesses(project)
                .iter()
                .any(|it| it.greeting.is_some());
        let wanted = [
            ("promptType", project.gives_prompts()),
            ("greetingType", greets),
        ];
        wanted
            .into_iter()
            .filter(|(_, dynamic)| *dynamic)
            .map(|(name, _)| (name, "dynamic"))
            .collect()
    }

    pub(crate) fn has_secret(&self, secret: &SecretString) -> bool {
        self.server_secret.as_deref() == Some(secret.expose_secret())
    }

    pub(crate) fn describe_secret(&self) -> &'static str {
        if self.server_secret.is_some() {
            "another"
        } else {
            "(none)"
        }
    }

    pub(crate) fn uses(&self, stack: &Stack) -> bool {
        self.setting("serverUrl")
            .and_then(Value::as_str)
            .is_some_and(|url| stack.receives(Source::Orbitali, url))
    }

    fn numbers(&self) -> impl Iterator<Item = &String> {
        self.numbers.iter().chain(
            self.phone_number
                .iter()
                .filter(|number| !self.numbers.contains(number)),
        )
    }

    pub(crate) fn is_listed_for(&self, business: &Agent) -> bool {
        business.agent_ids.contains(&self.id)
            || self.numbers().any(|number| answers(business, number))
    }

    /// What would keep its calls from going as config means them to, although its settings are right.
    pub(crate) fn warnings(&self, project: &Project) -> Vec<String> {
        let status = self
            .setting("status")
            .and_then(Value::as_str)
            .filter(|it| ["draft", "inactive"].contains(it));
        let mut warnings =
            Vec::from_iter(status.map(|it| {
                format!("{self} is {it}, so it takes no calls. Activate it in Orbitali")
            }));
        let Some(config) = &project.config else {
            return warnings;
        };
        for number in self.numbers() {
            if config
                .agent_for_prompt(Some(number), Some(&self.id))
                .is_none()
            {
                let number = cell(&number.as_str().into());
                warnings.push(format!(
                    "no business in config would answer {self} on {number}. Add it to `numbers`"
                ));
            }
        }
        warnings
    }

    /// The businesses that answer this agent's calls.
    pub(crate) fn businesses<'a>(&self, project: &'a Project) -> Vec<&'a Agent> {
        let listed: Vec<_> = project
            .businesses()
            .filter(|business| self.is_listed_for(business))
            .collect();
        let default = project
            .config
            .as_ref()
            .and_then(|config| config.default_agent());
        if listed.is_empty() {
            default.into_iter().collect()
        } else {
            listed
        }
    }
}

fn answers(business: &Agent, number: &str) -> bool {
    business
        .phone(number)
        .is_some_and(|number| business.has_number(&number))
}

pub(crate) struct Orbitali(Api);

impl Orbitali {
    pub(crate) fn new(timeout: &Timeout) -> Result<Self> {
        Api::new(Vendor::Orbitali, "https://api.orbitali.ai", None, timeout).map(Self)
    }

    async fn call(&self, method: Method, path: &[&str], body: Option<&Value>) -> Result<Value> {
        self.0
            .call(method, self.0.url(&[&AGENTS, path].concat())?, body)
            .await
    }

    pub(crate) async fn agents(&self) -> Result<Vec<RemoteAgent>> {
        // The parser's own message could quote a secret.
        serde_json::from_value(self.call(Method::GET, &[], None).await?)
            .map_err(|_| anyhow!("Orbitali's list of agents has an unexpected shape"))
    }

    /// The agents, each with all of its numbers and its prompt's type.
    pub(crate) async fn agents_in_full(&self) -> Result<Vec<RemoteAgent>> {
        let mut agents = self.agents().await?;
        for agent in &mut agents {
            let one = [agent.id.as_str()];
            let numbers = [agent.id.as_str(), "phone-numbers"];
            let (details, numbers) =
                tokio::try_join!(self.if_offered(&one), self.if_offered(&numbers))?;
            for name in ["promptType", "greetingType"] {
                agent.settings.extend(
                    details["promptConfig"]
                        .get(name)
                        .map(|it| (name.into(), it.clone())),
                );
            }
            // The shape of this list's entries is not documented.
            let number = |entry: &Value| {
                [entry, &entry["phoneNumber"], &entry["number"]]
                    .into_iter()
                    .find_map(Value::as_str)
                    .map(str::to_owned)
            };
            agent.numbers = numbers
                .as_array()
                .into_iter()
                .flatten()
                .filter_map(number)
                .collect();
        }
        Ok(agents)
    }

    /// Null for a call that an older deployment lacks.
    async fn if_offered(&self, path: &[&str]) -> Result<Value> {
        let lacking = [StatusCode::NOT_FOUND, StatusCode::METHOD_NOT_ALLOWED];
        match self.call(Method::GET, path, None).await {
            Err(error) if lacking.iter().any(|status| Refused::with(&error, *status)) => {
                Ok(Value::Null)
            }
            outcome => outcome,
        }
    }

    pub(crate) async fn agents_of(&self, stack: &Stack) -> Result<Vec<RemoteAgent>> {
        Ok(self
            .agents()
            .await?
            .into_iter()
            .filter(|agent| agent.uses(stack))
            .collect())
    }

    /// Sets `settings` and the secret in one write, and nothing else that someone changed meanwhile.
    pub(crate) async fn update(
        &self,
        agent: &RemoteAgent,
        mut settings: Value,
        secret: &SecretString,
    ) -> Result<()> {
        settings["serverSecret"] = secret.expose_secret().into();
        settings["expectedUpdatedAt"] = agent.updated_at.as_str().into();
        let mut retries = 0..CONFLICT_RETRIES;
        loop {
            match self
                .call(Method::PATCH, &[&agent.id], Some(&settings))
                .await
            {
                Err(error)
                    if Refused::with(&error, StatusCode::CONFLICT) && retries.next().is_some() =>
                {
                    let again = self
                        .agents()
                        .await?
                        .into_iter()
                        .find(|other| other.id == agent.id);
                    settings["expectedUpdatedAt"] = again
                        .with_context(|| format!("{agent} is gone"))?
                        .updated_at
                        .into();
                }
                outcome => {
                    return outcome
                        .map(drop)
                        .with_context(|| format!("cannot update {agent}"));
                }
            }
        }
    }

    pub(crate) async fn tools(&self, agent: &RemoteAgent) -> Result<Vec<Value>> {
        let tools = self.call(Method::GET, &[&agent.id, "tools"], None).await?;
        tools
            .as_array()
            .cloned()
            .context("Orbitali's answer is not a list of tools")
    }

    pub(crate) async fn apply(&self, agent: &RemoteAgent, change: &ToolChange) -> Result<()> {
        match &change.id {
            None => {
                self.call(Method::POST, &[&agent.id, "tools"], Some(&change.fields))
                    .await
            }
            Some(id) => {
                self.call(Method::PUT, &[&agent.id, "tools", id], Some(&change.fields))
                    .await
            }
        }
        .map(drop)
    }
}
