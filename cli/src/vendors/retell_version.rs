//! Works out what must change in one version of a Retell agent and its LLM.

use anyhow::{Result, bail};
use orbit_hooks_app::hosting::ToolDefinition;
use serde_json::{Value, json};

use super::plan::{
    PLAIN_PROMPT, Target, has_prompt_variable, holds, items, merged, text, url_change, with_all,
};

/// What differs between two versions that a person would call the same.
const BOOKKEEPING: &[&str] = &[
    "version",
    "base_version",
    "is_published",
    "last_modification_timestamp",
    "version_title",
    "version_description",
    "assigned_tags",
    "response_engine",
];

/// A tool as Retell takes it, without its URL.
pub(crate) fn retell_tool(tool: &ToolDefinition) -> Value {
    let mut parameters =
        json!({ "type": "object", "properties": tool.parameter_schema["properties"] });
    if let Some(required) = tool.parameter_schema.get("required") {
        parameters["required"] = required.clone();
    }
    json!({
        "type": "custom", "name": tool.name, "description": tool.description, "parameters": parameters, "method": "POST",
        "timeout_ms": tool.timeout_ms, "speak_after_execution": true, "args_at_root": false,
    })
}

/// One version of an agent, and what must change in it.
pub(super) struct Version {
    pub(super) agent: Value,
    pub(super) llm: Value,
    pub(super) agent_patch: Value,
    pub(super) llm_patch: Value,
    pub(super) changes: Vec<String>,
}

impl Version {
    pub(super) fn new(agent: Value, llm: Value, target: &Target) -> Result<Self> {
        let mut version = Self {
            agent,
            llm,
            agent_patch: json!({}),
            llm_patch: json!({}),
            changes: Vec::new(),
        };
        let old = text(&version.llm["general_prompt"]);
        if target.gives_prompts && !has_prompt_variable(old) {
            let fallback = if old.trim().is_empty() {
                PLAIN_PROMPT
            } else {
                old
            };
            let variables = merged(
                &version.llm["default_dynamic_variables"],
                json!({ "prompt": fallback }),
            );
            version.llm_patch =
                json!({ "general_prompt": "{{prompt}}", "default_dynamic_variables": variables });
            version.changes.push("prompt: becomes {{prompt}}. The present one stays as its default, for calls that ask for none".into());
        }
        version.plan_tools(target)?;
        if let Some(url) = target
            .events_url
            .as_ref()
            .filter(|url| version.agent["webhook_url"] != **url)
        {
            version.changes.push(url_change(
                "webhook_url",
                &version.agent["webhook_url"],
                url,
            ));
            version.agent_patch["webhook_url"] = url.as_str().into();
        }
        let needed = ["call_ended", "call_analyzed"];
        if target.events_url.is_some()
            && let Some(all) = with_all(&version.agent["webhook_events"], &needed)
        {
            version
                .changes
                .push(format!("webhook_events: must have {}", needed.join(", ")));
            version.agent_patch["webhook_events"] = all;
        }
        Ok(version)
    }

    fn plan_tools(&mut self, target: &Target) -> Result<()> {
        let was_connected = text(&self.agent["webhook_url"]).ends_with("/retell/events");
        let is_ours = |tool: &Value| {
            tool["url"] == *target.url || was_connected && text(&tool["url"]).ends_with("/retell")
        };
        let old = items(&self.llm["general_tools"]);
        let of_states = items(&self.llm["states"])
            .iter()
            .flat_map(|it| items(&it["tools"]));
        let is_wanted = |tool: &&Value| target.tools.iter().any(|it| tool["name"] == it.name);
        if let Some(theirs) = old
            .iter()
            .filter(|it| !is_ours(it))
            .chain(of_states)
            .find(is_wanted)
        {
            bail!(
                "it has a tool of its own called {}. Rename or delete that in Retell, or take the name out of `tools`",
                theirs["name"]
            );
        }
        let count = self.changes.len();
        let mut tools = old.to_vec();
        for gone in tools.extract_if(.., |it| is_ours(it) && !is_wanted(&&*it)) {
            self.changes
                .push(format!("remove the tool {}", text(&gone["name"])));
        }
        for tool in &target.tools {
            let wanted = merged(&retell_tool(tool), json!({ "url": target.url }));
            match tools.iter_mut().find(|it| it["name"] == tool.name) {
                Some(old)
                    if holds(
                        &merged(
                            &json!({ "args_at_root": false, "method": "POST" }),
                            old.clone(),
                        ),
                        &wanted,
                    ) => {}
                Some(old) => {
                    *old = merged(old, wanted);
                    self.changes.push(format!("update the tool {}", tool.name));
                }
                None => {
                    tools.push(wanted);
                    self.changes.push(format!("add the tool {}", tool.name));
                }
            }
        }
        if self.changes.len() > count {
            self.llm_patch["general_tools"] = tools.into();
        }
        Ok(())
    }

    /// The user's own settings: all but what `connect` sets.
    pub(super) fn settings(&self) -> [Value; 2] {
        [
            (&self.agent, &self.agent_patch),
            (&self.llm, &self.llm_patch),
        ]
        .map(|(old, patch)| {
            let all = merged(old, patch.clone());
            let fields = all.as_object().into_iter().flatten();
            fields
                .filter(|(name, _)| !BOOKKEEPING.contains(&name.as_str()))
                .map(|(name, it)| (name.clone(), it.clone()))
                .collect()
        })
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        let has = |kind: &str, name: &str| {
            items(&self.llm["general_tools"])
                .iter()
                .any(|it| it["type"] == kind && it["name"] == name)
        };
        let missing = ["transfer_call", "end_call"]
            .into_iter()
            .filter(|it| !has(it, it));
        let mut warnings: Vec<_> = missing.map(|it| format!("it has no {it} tool of that name, which the shipped prompts use. Add one in Retell")).collect();
        if self.agent_patch.get("webhook_url").is_some() {
            warnings.push("its events will no longer go to its old webhook or the account's. A forward can pass them on".into());
        }
        warnings
    }
}
