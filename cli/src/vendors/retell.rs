//! Sets a Retell agent up: its LLM's prompt and tools, its webhook, and its numbers.

use anyhow::{Context, Result, bail, ensure};

use reqwest::{Method, StatusCode};
use secrecy::{ExposeSecret, SecretString};
use serde_json::{Value, json};

use super::{
    Timeout, Vendor,
    api::{Api, Refused},
    plan::{Plan, Target, items, text, url_change},
    retell_version::Version,
};

/// Whether a stored secret is the random one that a stack or a data folder starts with, and so not Retell's key.
pub(crate) fn is_placeholder(secret: &SecretString) -> bool {
    let secret = secret.expose_secret();
    secret.starts_with("local_")
        || secret.len() == 48 && secret.bytes().all(|it| it.is_ascii_alphanumeric())
}

/// A number that must change.
struct NumberChange {
    number: String,
    patch: Value,
    /// It is pinned to a version, and must move to the connected one.
    pins: Option<Value>,
}

pub(crate) struct Retell(Api);

impl Retell {
    pub(crate) fn new(timeout: &Timeout) -> Result<Self> {
        Api::new(Vendor::Retell, "https://api.retellai.com", None, timeout).map(Self)
    }

    async fn call(
        &self,
        method: Method,
        path: [&str; 2],
        version: &Value,
        body: Option<&Value>,
    ) -> Result<Value> {
        let mut url = self.0.url(&path)?;
        // An LLM's version is typed as a float.
        if let Some(version) = version.as_f64() {
            url.query_pairs_mut()
                .append_pair("version", &version.to_string());
        }
        self.0.call(method, url, body).await
    }

    /// Fails unless the API key is one of the account that has this agent.
    pub(crate) async fn agent(&self, id: &str, version: &Value) -> Result<Value> {
        self.call(Method::GET, ["get-agent", id], version, None)
            .await
    }

    /// A null `number` is the latest.
    async fn version(&self, target: &Target, number: &Value) -> Result<Version> {
        let agent = self.agent(&target.id, number).await?;
        let engine = &agent["response_engine"];
        ensure!(
            engine["type"] == "retell-llm",
            "it is a {}, which cannot be changed safely from here. In Retell's dashboard:\n  \
             1. Put {{{{prompt}}}} in its global prompt.\n  \
             2. Add each tool from `orbit-hooks tools list --platform retell --json` as a custom function, with the URL {url}\n  \
             3. Set each number's inbound webhook to {url}\n  \
             4. Set the agent's webhook to {}\n  \
             5. Publish it, and store the API key with `orbit-hooks secret set retell`",
            text(&engine["type"]),
            target.events_url.as_deref().unwrap_or("nothing"),
            url = target.url,
        );
        let llm = self
            .call(
                Method::GET,
                ["get-retell-llm", text(&engine["llm_id"])],
                &engine["version"],
                None,
            )
            .await?;
        Version::new(agent, llm, target)
    }

    pub(crate) async fn plan<'a>(&'a self, target: &'a Target) -> Result<Plan<'a>> {
        let latest = self.version(target, &Value::Null).await?;
        let base_number = &latest.agent["base_version"];
        let is_draft = latest.agent["is_published"] != true;
        let base = if is_draft && base_number.is_number() {
            Some(self.version(target, base_number).await?)
        } else {
            None
        };
        let publishes =
            !latest.changes.is_empty() || base.as_ref().is_some_and(|it| !it.changes.is_empty());
        ensure!(
            !publishes
                || base
                    .as_ref()
                    .is_none_or(|it| it.settings() == latest.settings()),
            "its draft has changes that are not published, and connecting would publish them. Publish or discard the draft in Retell first"
        );
        let mut plan = Plan {
            subject: format!("Retell agent {}", target.id),
            changes: latest.changes.clone(),
            warnings: latest.warnings(),
            before: json!({ "agent": latest.agent, "llm": latest.llm }),
            apply: Box::pin(async { Ok(()) }),
        };
        plan.changes
            .extend(publishes.then(|| "publish a new version".into()));
        let mut numbers = Vec::new();
        for number in &target.numbers {
            numbers.extend(
                self.plan_number(target, number, &latest.agent, &mut plan)
                    .await?,
            );
        }
        if target.numbers.is_empty() && target.gives_prompts {
            plan.warnings.push(format!(
                "config gives it no number. Set each number's inbound webhook to {} yourself",
                target.url
            ));
        }
        plan.apply = Box::pin(async move {
            let connected = match (publishes, &base) {
                (true, _) => self.publish(&target.id, &latest).await?,
                (false, Some(base)) => base.agent["version"].clone(),
                (false, None) => latest.agent["version"].clone(),
            };
            for NumberChange {
                number,
                mut patch,
                pins,
            } in numbers
            {
                if let Some(mut agents) = pins {
                    let ours = agents
                        .as_array_mut()
                        .into_iter()
                        .flatten()
                        .filter(|it| it["agent_id"] == *target.id);
                    ours.for_each(|it| it["agent_version"] = connected.clone());
                    patch["inbound_agents"] = agents;
                }
                self.call(
                    Method::PATCH,
                    ["update-phone-number", &number],
                    &Value::Null,
                    Some(&patch),
                )
                .await?;
            }
            Ok(())
        });
        Ok(plan)
    }

    async fn plan_number(
        &self,
        target: &Target,
        number: &str,
        latest: &Value,
        plan: &mut Plan<'_>,
    ) -> Result<Option<NumberChange>> {
        let old = match self
            .call(
                Method::GET,
                ["get-phone-number", number],
                &Value::Null,
                None,
            )
            .await
        {
            Err(error)
                if [StatusCode::NOT_FOUND, StatusCode::UNPROCESSABLE_ENTITY]
                    .iter()
                    .any(|it| Refused::with(&error, *it)) =>
            {
                plan.warnings.push(format!(
                    "{number} is not in this Retell account, so it is left alone"
                ));
                return Ok(None);
            }
            other => other?,
        };
        let count = plan.changes.len();
        let mut change = NumberChange {
            number: number.into(),
            patch: json!({}),
            pins: None,
        };
        let agents = items(&old["inbound_agents"]);
        match agents
            .iter()
            .find(|it| it["agent_id"] == *target.id)
            .map(|it| &it["agent_version"])
        {
            None if agents.is_empty() => {
                change.patch["inbound_agents"] = json!([{ "agent_id": target.id, "weight": 1 }]);
                plan.changes
                    .push(format!("{number}: this agent answers it"));
            }
            None => bail!(
                "another agent answers {number}. Give the number to this one in Retell, or take it out of `numbers`"
            ),
            Some(pinned @ Value::Number(_))
                if !self.version(target, pinned).await?.changes.is_empty() =>
            {
                ensure!(
                    [&latest["version"], &latest["base_version"]].contains(&pinned),
                    "{number} is pinned to the old version {pinned}. Move it to the latest in Retell first"
                );
                change.pins = Some(old["inbound_agents"].clone());
                plan.changes.push(format!(
                    "{number}: moves from version {pinned} to the connected one"
                ));
            }
            Some(Value::String(tag)) if !tag.starts_with("latest") => {
                plan.warnings.push(format!(
                    "{number} follows the tag `{tag}`. See that the tag is on the connected version"
                ));
            }
            Some(_) => {}
        }
        if target.gives_prompts && old["inbound_webhook_url"] != *target.url {
            plan.changes.push(url_change(
                &format!("{number}: inbound webhook"),
                &old["inbound_webhook_url"],
                &target.url,
            ));
            change.patch["inbound_webhook_url"] = target.url.as_str().into();
        }
        plan.before["numbers"][number] = old;
        Ok((plan.changes.len() > count).then_some(change))
    }

    /// A published version cannot be changed, so the changes go into a draft. Returns its number.
    async fn publish(&self, id: &str, latest: &Version) -> Result<Value> {
        let mut draft = latest.agent.clone();
        if draft["is_published"] == true {
            let base = json!({ "base_version": draft["version"] });
            let made = self
                .call(
                    Method::POST,
                    ["create-agent-version", id],
                    &Value::Null,
                    Some(&base),
                )
                .await?;
            draft = self.agent(id, &made["version"]).await?;
        }
        let engine = &draft["response_engine"];
        for (path, version, patch) in [
            (
                ["update-retell-llm", text(&engine["llm_id"])],
                &engine["version"],
                &latest.llm_patch,
            ),
            (["update-agent", id], &draft["version"], &latest.agent_patch),
        ] {
            if *patch != json!({}) {
                self.call(Method::PATCH, path, version, Some(patch)).await?;
            }
        }
        let version = json!({ "version": draft["version"] });
        let published = self
            .call(
                Method::POST,
                ["publish-agent-version", id],
                &Value::Null,
                Some(&version),
            )
            .await;
        published.context("the draft is ready, but was not published")?;
        Ok(draft["version"].take())
    }
}
