//! The checks that the vendors point at the stack.

use anyhow::{Context, Result, ensure};
use orbit_hooks_protocol::catalogue::missing_links;
use orbit_hooks_verify::Source;

use super::findings::Findings;
use crate::{
    commands::{connect::platforms::PlatformApi, texts},
    project::Project,
    stack::Stack,
    vendors::{
        Endpoints, Orbit, Orbitali, RemoteAgent, Timeout, Vendor, is_placeholder, tool_changes,
    },
};

pub(super) async fn check(
    stack: &Stack,
    project: &Project,
    timeout: &Timeout,
    findings: &mut Findings,
) {
    texts::diagnose(stack, project, timeout, findings).await;

    for vendor in [Vendor::Orbitali, Vendor::Retell, Vendor::Vapi]
        .into_iter()
        .filter(|it| project.is_on(it.source()))
        .chain(stack.takes_events().then_some(Vendor::Orbit))
    {
        let here = if findings.is_server {
            "server"
        } else {
            "stack"
        };
        let check = format!("{vendor:?} points at the {here}");
        if !vendor.has_key() {
            findings.add(
                "skipped",
                &check,
                &format!("{} is not set", vendor.key_variable()),
                None,
            );
            continue;
        }
        let outcome = match vendor {
            Vendor::Orbitali => orbitali(stack, project, timeout, findings).await,
            Vendor::Retell | Vendor::Vapi => {
                platform(vendor, stack, project, timeout, findings).await
            }
            Vendor::Orbit => orbit(stack, timeout, findings).await,
        };
        let name = format!("{vendor:?}").to_lowercase();
        findings.check(
            &check,
            outcome,
            &format!("orbit-hooks connect {name} --stack STACK"),
        );
    }
}

/// Retell or Vapi is right when `connect` would have nothing to change.
async fn platform(
    vendor: Vendor,
    stack: &Stack,
    project: &Project,
    timeout: &Timeout,
    findings: &mut Findings,
) -> Result<String> {
    let api = PlatformApi::new(vendor, timeout)?;
    let secret = stack.signing_secret(vendor.source())?.newest().await?;
    if vendor == Vendor::Retell {
        ensure!(
            !is_placeholder(&secret),
            "the stack does not have Retell's key"
        );
        if vendor.has_other_key_than(&secret) {
            findings.add(
                "note",
                "the stored Retell key is not RETELL_API_KEY",
                "it must be the one with the webhook badge",
                None,
            );
        }
    }
    let targets = api.targets(project, stack, None)?;
    let mut differences = Vec::new();
    for target in &targets {
        let plan = api
            .plan(target, &secret)
            .await
            .with_context(|| target.id.clone())?;
        plan.warnings
            .iter()
            .for_each(|warning| findings.add("note", &plan.subject, warning, None));
        if !plan.changes.is_empty() {
            differences.push(format!(
                "{} is still to change ({})",
                plan.subject,
                plan.changes.join("; ")
            ));
        }
    }
    ensure!(differences.is_empty(), differences.join(". "));
    Ok(crate::output::count(targets.len(), "agent"))
}

/// Checks each agent that config lists or that uses the stack.
async fn orbitali(
    stack: &Stack,
    project: &Project,
    timeout: &Timeout,
    findings: &mut Findings,
) -> Result<String> {
    let api = Orbitali::new(timeout)?;
    let mut agents = api.agents_in_full().await?;
    agents.retain(|agent| {
        agent.uses(stack)
            || project
                .businesses()
                .any(|business| agent.is_listed_for(business))
    });
    for agent in &agents {
        let fix = format!(
            "orbit-hooks connect orbitali --stack STACK --agent {}",
            agent.id
        );
        findings.check(
            &format!("{agent} has the stack's URL and secret"),
            settings(stack, agent).await,
            &fix,
        );
        findings.check(
            &format!("{agent} has config's tools"),
            tools(&api, project, agent).await,
            &fix,
        );
        let check = format!("{agent} asks for its prompt");
        if agent.setting("promptType").is_some() {
            let differs = agent.differs_from(&agent.dynamic_settings(project));
            let outcome = (!differs)
                .then(String::new)
                .context("its prompt or its greeting is not dynamic");
            findings.check(&check, outcome, &fix);
        } else {
            findings.add(
                "skipped",
                &check,
                "Orbitali does not report the prompt's type",
                None,
            );
        }
        agent
            .warnings(project)
            .iter()
            .for_each(|warning| findings.add("note", warning, "", None));
    }
    let using = agents.iter().filter(|agent| agent.uses(stack)).count();
    ensure!(using > 0, "no agent has its URL");
    Ok(crate::output::count(using, "agent"))
}

async fn settings(stack: &Stack, agent: &RemoteAgent) -> Result<String> {
    ensure!(agent.uses(stack), "its Server URL is another");
    let stored = stack.signing_secret(Source::Orbitali)?;
    let valid = [Some(stored.current().await?), stored.pending().await?];
    ensure!(
        valid
            .iter()
            .flatten()
            .any(|secret| agent.has_secret(secret)),
        "its Server Secret is another"
    );
    Ok(String::new())
}

async fn tools(api: &Orbitali, project: &Project, agent: &RemoteAgent) -> Result<String> {
    let changes = tool_changes(
        project,
        &agent.businesses(project),
        &api.tools(agent).await?,
    )?;
    ensure!(
        changes.is_empty(),
        changes
            .iter()
            .map(ToString::to_string)
            .collect::<Vec<_>>()
            .join("; ")
    );
    Ok(String::new())
}

async fn orbit(stack: &Stack, timeout: &Timeout, findings: &mut Findings) -> Result<String> {
    let api = Orbit::new(timeout)?;
    let endpoints = Endpoints::of(&api, stack).await?;
    for leftover in endpoints.leftovers() {
        let fix = "orbit-hooks connect orbit --stack STACK";
        findings.add(
            "note",
            &format!("Orbit's endpoint {} is no longer needed", leftover.id),
            "",
            Some(fix),
        );
    }
    let active: Vec<_> = endpoints
        .live()
        .filter(|endpoint| endpoint.active)
        .map(|it| it.id.as_str())
        .collect();
    ensure!(!active.is_empty(), "no active endpoint has its URL");
    let subscribed: Vec<_> = endpoints
        .live()
        .filter(|endpoint| endpoint.active)
        .flat_map(|it| it.events.clone())
        .collect();
    findings.check(
        "Orbit sends the events that tie others to a person or a business",
        linking_events(&subscribed),
        "orbit-hooks connect orbit --stack STACK",
    );
    let stored = stack.signing_secret(Source::Orbit)?;
    let valid = [Some(stored.current().await?), stored.pending().await?];
    for endpoint in endpoints.live() {
        let check = format!(
            "Orbit's endpoint {} signs with the stack's secret",
            endpoint.id
        );
        if !endpoint.names_its_key() {
            findings.add(
                "skipped",
                &check,
                "it was made by hand, so try `orbit-hooks webhooks test`",
                None,
            );
            continue;
        }
        let known = valid
            .iter()
            .flatten()
            .any(|secret| endpoint.signs_with(secret));
        let outcome = known.then(String::new).context("it was given another");
        findings.check(&check, outcome, "orbit-hooks rotate orbit --stack STACK");
    }
    Ok(active.join(", "))
}

fn linking_events(subscribed: &[String]) -> Result<String> {
    let missing = missing_links(subscribed);
    ensure!(
        missing.is_empty(),
        "the subscription lacks {}. Without them, content is withheld and forwards miss events",
        missing.join(", ")
    );
    Ok(String::new())
}
