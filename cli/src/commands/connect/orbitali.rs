use anyhow::{Context, Result, bail, ensure};
use orbit_hooks_verify::Source;

use super::options::{Options, expect_deployed};
use crate::{
    output,
    project::Project,
    stack::Stack,
    vendors::{Orbitali, RemoteAgent, tool_changes},
};

/// The agents in Orbitali that this run is about.
fn chosen<'a>(
    project: &Project,
    stack: &Stack,
    remote: &'a [RemoteAgent],
    named: Option<&str>,
) -> Result<Vec<&'a RemoteAgent>> {
    let listed: String = remote.iter().map(|agent| format!("\n  {agent}")).collect();
    let account = format!(
        "The account's agents:{}",
        if listed.is_empty() { " none" } else { &listed }
    );
    if let Some(name) =
        named.filter(|name| project.businesses().all(|business| business.id != *name))
    {
        let fitting: Vec<_> = remote
            .iter()
            .filter(|agent| agent.id == name || agent.name == name)
            .collect();
        ensure!(
            fitting.len() == 1,
            "`{name}` is not a key in config, nor exactly one agent in Orbitali. {account}"
        );
        return Ok(fitting);
    }
    let mut chosen: Vec<&RemoteAgent> = Vec::new();
    if project.config.is_none() {
        chosen.extend(remote.iter().filter(|agent| agent.uses(stack)));
        ensure!(
            !chosen.is_empty(),
            "name the agent to connect with --agent. {account}"
        );
    }
    for business in project
        .businesses()
        .filter(|business| named.is_none_or(|key| key == business.id))
    {
        let serving: Vec<_> = remote
            .iter()
            .filter(|agent| agent.is_listed_for(business))
            .collect();
        if serving.is_empty() {
            bail!(
                "no agent in Orbitali has an id or a number from [agents.{}]. Put its id in agent_ids and push \
                 the config, or name it with --agent. {account}",
                business.id
            );
        }
        chosen.extend(serving);
    }
    chosen.sort_by_key(|agent| &agent.id);
    chosen.dedup_by_key(|agent| &agent.id);
    Ok(chosen)
}

pub(super) async fn connect(
    project: &Project,
    options: &Options<'_>,
    api: &Orbitali,
    stack: &Stack,
) -> Result<()> {
    let stored = stack.signing_secret(Source::Orbitali)?;
    let secret = stored.newest().await?;
    expect_deployed(project, stack, Source::Orbitali, &secret).await?;

    let url = stack.url(Source::Orbitali)?;
    let remote = api.agents_in_full().await?;
    let mut plans = Vec::new();
    for agent in chosen(project, stack, &remote, options.agent)? {
        ensure!(
            agent.agent_type == "webhook",
            "{agent} has the type `{}`. Only a `webhook` agent has a Server URL, and a type cannot be changed: \
             create a webhook agent in Orbitali, move the number to it, and put its id in agent_ids",
            agent.agent_type
        );
        let businesses = agent.businesses(project);
        ensure!(
            project.config.is_none() || !businesses.is_empty(),
            "no business in config would answer {agent}. Put its id in agent_ids"
        );
        let tools = tool_changes(project, &businesses, &api.tools(agent).await?)
            .with_context(|| agent.to_string())?;
        let mut settings = agent.dynamic_settings(project);
        settings["serverUrl"] = url.as_str().into();
        let stale = options.force || !agent.has_secret(&secret) || agent.differs_from(&settings);

        output::line(format_args!("Orbitali agent {agent}"));
        if stale {
            for (name, new) in settings.as_object().into_iter().flatten() {
                let old = agent.setting(name).map_or("(not reported)".into(), shown);
                output::line(format_args!("  {name}: {old} -> {}", shown(new)));
            }
        }
        if !agent.has_secret(&secret) {
            output::line(format_args!(
                "  serverSecret: {} -> the stack's",
                agent.describe_secret()
            ));
        }
        tools
            .iter()
            .for_each(|change| output::line(format_args!("  {change}")));
        if !stale && tools.is_empty() {
            output::line("  nothing to change");
        }
        agent
            .warnings(project)
            .iter()
            .for_each(|warning| eprintln!("warning: {warning}"));
        plans.push((agent, stale.then_some(settings), tools));
    }
    if !options.dry_run {
        for (agent, settings, tools) in plans.into_iter() {
            if let Some(settings) = settings {
                api.update(agent, settings, &secret).await?;
            }
            for change in tools {
                api.apply(agent, &change)
                    .await
                    .with_context(|| format!("{agent}: {change}"))?;
            }
        }
    }
    Ok(())
}

/// An old URL's query can hold another service's token.
fn shown(value: &serde_json::Value) -> String {
    match value.as_str() {
        None => "(none)".into(),
        Some(text) => text
            .split_once('?')
            .map_or(text.into(), |(start, _)| format!("{start}?…")),
    }
}
