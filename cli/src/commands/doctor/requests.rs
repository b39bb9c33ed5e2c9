//! The checks that a stack and a server share, most of which are signed requests.

use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail, ensure};
use orbit_hooks_app::{
    hooks::{AppHooks, SecretReader},
    hosting::source_of,
    records::Clock,
};
use orbit_hooks_backend::Store;
use orbit_hooks_handlers::{Agent, Businesses, Config, forwards::forwarding_key, personal_data};
use orbit_hooks_protocol::VoicePlatform;
use orbit_hooks_verify::{Key, Source};
use secrecy::ExposeSecret;
use serde_json::json;
use url::Url;

use super::findings::Findings;
use crate::{
    output::count,
    project::Project,
    request::{Client, Signed},
    stack::{ORBITALI_URLS, Stack},
    wire::MadeUpCall,
};

pub(super) const READ_LOG: &str = "the cause is in the function's log: sam logs --stack-name STACK";

pub(super) async fn key(stack: &Stack, source: Source) -> Result<Key> {
    Ok(Key::new(
        stack
            .signing_secret(source)?
            .current()
            .await?
            .expose_secret(),
    )?)
}

async fn gate(stack: &Stack, url: &Url, source: Source) -> Result<String> {
    let signed = stack.probe(source, url, &key(stack, source).await?).await?;
    ensure!(signed.passed_gate(), "a signed request got {signed}");
    let forged = stack.forge(source, url).await?;
    ensure!(forged.status == 401, "a forged request got {forged}");
    Ok(String::new())
}

pub(super) async fn same_code(stack: &Stack, project: &Project) -> Result<String> {
    let secret = stack.signing_secret(Source::Orbitali)?.current().await?;
    let report = stack
        .expect_to_take(Source::Orbitali, &secret)
        .await?
        .report;
    project
        .expect_deployed(report)
        .map_err(|difference| anyhow!("it {difference}"))?;
    Ok(String::new())
}

/// A prompt and a read of the diary, for a caller with no number.
async fn latency(
    stack: &Stack,
    project: &Project,
    platform: VoicePlatform,
    agent: Option<&Agent>,
) -> Result<String> {
    let call = MadeUpCall::to(platform, agent, "doctor");
    let source = source_of(platform);
    let deadlines = project.app.get_deadlines();
    let mut requests = Vec::new();
    if project.gives_prompts() {
        requests.push(("prompt", call.prompt_request(), deadlines.prompt_ms));
    }
    if agent.is_some_and(|agent| agent.tools.iter().any(|name| name == "check_availability")) {
        let body = call.tool_call("check_availability", &json!({ "date": "tomorrow" }));
        requests.push(("tool", body, deadlines.tool_ms));
    }
    let url = stack.url(source)?;
    let key = key(stack, source).await?;
    let client = Client::new()?.probing();
    let mut timings = Vec::new();
    for (name, body, budget_ms) in requests {
        let answer = client.post(&url, Signed::now(source, &key, body)).await?;
        let report = answer
            .report
            .as_ref()
            .with_context(|| format!("the {name} request got {answer}"))?;
        if let Some(cause) = &report.fallback {
            bail!("the {name} request fell back ({cause})");
        }
        let inside = report.latency_ms;
        let from_here = answer.elapsed.as_millis();
        let timing = format!("{name} {inside:.0} ms of {budget_ms} ({from_here} ms from here)");
        ensure!(inside <= f64::from(budget_ms), timing);
        timings.push(timing);
    }
    Ok(timings.join(", "))
}

async fn named_secret(
    stack: &Stack,
    project: &Project,
    reader: SecretReader,
    name: &str,
) -> Result<String> {
    let secret = stack.named_secret(reader, name).current().await?;
    if reader == SecretReader::Worker && project.signs_forwards(name) {
        forwarding_key(secret.expose_secret())?;
    }
    Ok(String::new())
}

async fn export_requests(store: Arc<dyn Store>, config: &Arc<Config>) -> Result<String> {
    let businesses = Businesses::new(store, config.clone(), Clock::default());
    let waiting = personal_data::export_requests(&businesses).await?.len();
    ensure!(waiting == 0, count(waiting, "request"));
    Ok(String::new())
}

pub(super) async fn check_gates(stack: &Stack, project: &Project, findings: &mut Findings) {
    let named = |output: &str| Ok(stack.output(output)?.parse()?);
    let mut urls = vec![(
        ORBITALI_URLS[0].to_owned(),
        Source::Orbitali,
        named(ORBITALI_URLS[0]),
    )];
    // A deployment without SAM has no single-purpose functions, and the smallest takes no events.
    let single = ORBITALI_URLS[1..]
        .iter()
        .filter(|it| stack.output(it).is_ok());
    urls.extend(single.map(|it| ((*it).into(), Source::Orbitali, named(it))));
    let others: Vec<_> = project.platforms().skip(1).map(source_of).collect();
    urls.extend(
        others
            .iter()
            .map(|it| (format!("{it:?}Url"), *it, stack.url(*it))),
    );
    if stack.takes_events() {
        let sources = [Source::Orbit, Source::Edesy].into_iter().chain(others);
        urls.extend(sources.map(|it| (format!("{it:?}EventsUrl"), it, stack.events_url(it))));
    }
    for (name, source, url) in urls {
        let outcome = async { gate(stack, &url?, source).await }.await;
        findings.check(
            &format!("{name} takes signed requests only"),
            outcome,
            READ_LOG,
        );
    }
}

/// A business that only another platform's id leads to cannot be reached as Orbitali would.
pub(super) fn is_only_elsewhere(agent: &Agent) -> bool {
    let has_id = |platform| agent.id_on(platform).is_some();
    agent.numbers.is_empty()
        && !has_id(VoicePlatform::Orbitali)
        && (has_id(VoicePlatform::Retell) || has_id(VoicePlatform::Vapi))
}

/// That each business answers in time on each of its platforms, and that its tools have their secrets.
pub(super) async fn check_calls(stack: &Stack, project: &Project, findings: &mut Findings) {
    for agent in project
        .businesses()
        .map(Some)
        .chain(project.config.is_none().then_some(None))
    {
        let fix =
            format!("raise MemorySize or [deadlines], or speed up a context lookup; {READ_LOG}");
        let check = format!(
            "{} answers in time",
            agent.map_or("the app", |agent| &agent.id)
        );
        for platform in project.platforms() {
            let check = match platform {
                VoicePlatform::Orbitali => check.clone(),
                _ if agent.is_some_and(|it| it.id_on(platform).is_some()) => {
                    format!("{check} on {platform:?}")
                }
                _ => continue,
            };
            if platform != VoicePlatform::Orbitali || !agent.is_some_and(is_only_elsewhere) {
                findings.check(&check, latency(stack, project, platform, agent).await, &fix);
            }
        }
    }
    for (reader, name) in project.app.secrets() {
        let fix = format!("orbit-hooks secret set {name} --stack STACK");
        findings.check(
            &format!("the secret {name} is set"),
            named_secret(stack, project, reader, name).await,
            &fix,
        );
    }
}

pub(super) async fn check_export_requests(
    store: Result<Arc<dyn Store>>,
    config: &Arc<Config>,
    findings: &mut Findings,
) {
    let fix = "orbit-hooks callers requests --stack STACK, then export each";
    findings.check(
        "nobody waits for their data",
        async { export_requests(store?, config).await }.await,
        fix,
    );
}
