//! The checks that need only AWS.

use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use orbit_hooks_agent_config::{Agent, Config};
use orbit_hooks_backend::random_id;
use orbit_hooks_business::{Business, Clock};
use orbit_hooks_handlers::{forwarding_key, probe};
use orbit_hooks_verify::{Key, Source};
use secrecy::ExposeSecret;
use serde_json::json;
use url::Url;

use super::Findings;
use crate::{
    output::count,
    request::{Client, Signed, prompt_request, tool_call},
    stack::{ORBITALI_URLS, Purpose, Stack, named_secrets},
};

const READ_LOG: &str = "the cause is in the function's log: sam logs --stack-name STACK";

pub(super) async fn check(stack: &Stack, config: &Config, findings: &mut Findings) {
    let urls = ORBITALI_URLS.map(|output| (output, Source::Orbitali));
    for (output, source) in
        urls.into_iter().chain([("OrbitEventsUrl", Source::Orbit), ("EdesyEventsUrl", Source::Edesy)])
    {
        // A deployment without SAM has no single-purpose functions.
        if ORBITALI_URLS[1..].contains(&output) && stack.output(output).is_err() {
            continue;
        }
        findings.check(
            &format!("{output} takes signed requests only"),
            gate(stack, output, source).await,
            READ_LOG,
        );
    }
    let fix = "run `sam build` and `sam deploy`, or name the deployed folder with --config";
    findings.check("the stack runs this config", same_config(stack, config).await, fix);
    for agent in config.agents.values() {
        let fix = format!("raise MemorySize or [deadlines], or speed up a context lookup; {READ_LOG}");
        findings.check(&format!("{} answers in time", agent.id), latency(stack, config, agent).await, &fix);
    }
    for (purpose, name) in named_secrets(config) {
        let fix = format!("orbit-hooks secret set {name} --stack STACK");
        findings.check(&format!("the secret {name} is set"), named_secret(stack, purpose, name).await, &fix);
    }
    for source in [Source::Orbitali, Source::Orbit] {
        let fix = format!("orbit-hooks rotate {source} --stack STACK");
        findings.check(&format!("no {source} rotation is half done"), settled(stack, source).await, &fix);
    }
    let fix = "orbit-hooks dead-letters list --stack STACK, mend the cause, then redrive";
    findings.check("no dead letters wait", dead_letters(stack).await, fix);
    let fix = "orbit-hooks callers requests --stack STACK, then export each";
    findings.check("nobody waits for their data", export_requests(stack, config).await, fix);
}

async fn key(stack: &Stack, source: Source) -> Result<Key> {
    Ok(Key::new(stack.signing_secret(source)?.current().await?.expose_secret())?)
}

async fn gate(stack: &Stack, output: &str, source: Source) -> Result<String> {
    let url: Url = stack.output(output)?.parse()?;
    let signed = stack.knock(source, &url, &key(stack, source).await?).await?;
    ensure!(signed.passed_gate(), "a signed request got {signed}");
    let forged = stack.knock(source, &url, &Key::new(&random_id())?).await?;
    ensure!(forged.status == 401, "a forged request got {forged}");
    Ok(String::new())
}

async fn same_config(stack: &Stack, config: &Config) -> Result<String> {
    let secret = stack.signing_secret(Source::Orbitali)?.current().await?;
    let report = stack.expect_to_take(Source::Orbitali, &secret).await?.report;
    ensure!(report.is_some_and(|report| report.config == probe::fingerprint(config)), "it runs another");
    Ok(String::new())
}

/// A prompt and a read of the diary, for a caller with no number.
async fn latency(stack: &Stack, config: &Config, agent: &Agent) -> Result<String> {
    let call = json!({
        "id": format!("doctor_{}", random_id()), "agentId": agent.agent_ids.first(), "toNumber": agent.numbers.first(),
    });
    let mut requests = vec![("prompt", prompt_request(&call), config.deadlines.prompt_ms)];
    if agent.tools.iter().any(|name| name == "check_availability") {
        let body = tool_call(&call, "check_availability", &json!({ "date": "tomorrow" }));
        requests.push(("tool", body, config.deadlines.tool_ms));
    }
    let (url, key) = (stack.url(Source::Orbitali)?, key(stack, Source::Orbitali).await?);
    let (client, mut timings) = (Client::new()?.probing(), Vec::new());
    for (name, body, budget_ms) in requests {
        let answer = client.post(&url, Signed::now(Source::Orbitali, &key, body)).await?;
        let report = answer.report.as_ref().with_context(|| format!("the {name} request got {answer}"))?;
        if let Some(cause) = &report.fallback {
            bail!("the {name} request fell back ({cause})");
        }
        let (inside, from_here) = (report.latency_ms, answer.elapsed.as_millis());
        let timing = format!("{name} {inside:.0} ms of {budget_ms} ({from_here} ms from here)");
        ensure!(inside <= f64::from(budget_ms), timing);
        timings.push(timing);
    }
    Ok(timings.join(", "))
}

async fn named_secret(stack: &Stack, purpose: Purpose, name: &str) -> Result<String> {
    let secret = stack.named_secret(purpose, name).current().await?;
    if purpose == Purpose::Forward {
        forwarding_key(secret.expose_secret())?;
    }
    Ok(String::new())
}

async fn settled(stack: &Stack, source: Source) -> Result<String> {
    ensure!(stack.signing_secret(source)?.pending().await?.is_none(), "a key is staged and not promoted");
    Ok(String::new())
}

async fn dead_letters(stack: &Stack) -> Result<String> {
    let waiting = stack.dead_letters()?.count().await?;
    ensure!(waiting == 0, count(waiting, "dead letter"));
    Ok(String::new())
}

async fn export_requests(stack: &Stack, config: &Config) -> Result<String> {
    let store = Arc::new(stack.table()?);
    let business = Business::new(store, Arc::new(Config::parse(config.files().clone())?), Clock::default());
    let waiting = business.export_requests().await?.len();
    ensure!(waiting == 0, count(waiting, "request"));
    Ok(String::new())
}
