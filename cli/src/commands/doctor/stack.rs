//! The checks that need only AWS.

use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail, ensure};
use orbit_hooks_app::{
    hooks::{AppHooks, SecretReader},
    records::Clock,
};
use orbit_hooks_backend::random_id;
use orbit_hooks_handlers::{
    Agent, Businesses, Config, calendars, calls::fingerprint, forwards::forwarding_key,
    personal_data, stored_config::Question,
};
use orbit_hooks_verify::{Key, Source};
use secrecy::ExposeSecret;
use serde_json::json;
use url::Url;

use super::findings::Findings;
use crate::{
    output::count,
    project::Project,
    request::{Client, Signed, prompt_request, tool_call},
    stack::{ORBITALI_URLS, Stack},
};

const READ_LOG: &str = "the cause is in the function's log: sam logs --stack-name STACK";
/// A new account may get 10 or 50 where the usual quota is 1,000.
const AMPLE_CONCURRENCY: u64 = 100;

/// Returns the project with the live config, where the folder holds another.
pub(super) async fn check(
    stack: &Stack,
    project: &Project,
    findings: &mut Findings,
) -> Option<Project> {
    let urls = ORBITALI_URLS.map(|output| (output, Source::Orbitali));
    for (output, source) in urls.into_iter().chain([
        ("OrbitEventsUrl", Source::Orbit),
        ("EdesyEventsUrl", Source::Edesy),
    ]) {
        // A deployment without SAM has no single-purpose functions, and the smallest takes no events.
        let optional = ORBITALI_URLS[1..].contains(&output)
            || source != Source::Orbitali && !stack.takes_events();
        if optional && stack.output(output).is_err() {
            continue;
        }
        findings.check(
            &format!("{output} takes signed requests only"),
            gate(stack, output, source).await,
            READ_LOG,
        );
    }
    let live = live_config(stack, project, findings).await;
    if project.config.is_some() {
        check_expiry(stack, findings).await;
    }
    check_quota(stack, findings).await;
    let project = live.as_ref().unwrap_or(project);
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
        findings.check(&check, latency(stack, project, agent).await, &fix);
    }
    for (reader, name) in project.app.secrets() {
        let fix = format!("orbit-hooks secret set {name} --stack STACK");
        findings.check(
            &format!("the secret {name} is set"),
            named_secret(stack, project, reader, name).await,
            &fix,
        );
    }
    for source in [Source::Orbitali]
        .into_iter()
        .chain(stack.takes_events().then_some(Source::Orbit))
    {
        let fix = format!("orbit-hooks rotate {source} --stack STACK");
        findings.check(
            &format!("no {source} rotation is half done"),
            settled(stack, source).await,
            &fix,
        );
    }
    if stack.takes_events() {
        let fix = "orbit-hooks dead-letters list --stack STACK, mend the cause, then redrive";
        findings.check("no dead letters wait", dead_letters(stack).await, fix);
    }
    if let Some(config) = &project.config {
        let fix = "orbit-hooks callers requests --stack STACK, then export each";
        findings.check(
            "nobody waits for their data",
            export_requests(stack, config).await,
            fix,
        );
        for key in config.calendars().keys() {
            let fix = "mend the cause, then run orbit-hooks calendars sync --stack STACK";
            findings.check(
                &format!("the calendar {key} syncs"),
                calendar(stack, config, key).await,
                fix,
            );
        }
    }
    live
}

async fn key(stack: &Stack, source: Source) -> Result<Key> {
    Ok(Key::new(
        stack
            .signing_secret(source)?
            .current()
            .await?
            .expose_secret(),
    )?)
}

async fn gate(stack: &Stack, output: &str, source: Source) -> Result<String> {
    let url: Url = stack.output(output)?.parse()?;
    let signed = stack
        .probe(source, &url, &key(stack, source).await?)
        .await?;
    ensure!(signed.passed_gate(), "a signed request got {signed}");
    let forged = stack.probe(source, &url, &Key::new(&random_id())?).await?;
    ensure!(forged.status == 401, "a forged request got {forged}");
    Ok(String::new())
}

/// Says which config is live. Returns the project with that one, where the folder holds another.
async fn live_config(stack: &Stack, project: &Project, findings: &mut Findings) -> Option<Project> {
    const CHECK: &str = "the stack runs this config";
    let redeploy = "run `sam build` and `sam deploy`, or name the deployed folder with --config";
    let Some(config) = (if stack.takes_pushes() {
        project.config.as_ref()
    } else {
        None
    }) else {
        findings.check(CHECK, same_code(stack, project).await, redeploy);
        return None;
    };
    let read = async {
        let live = stack.ask_about_config(&Question::default()).await?;
        if let Some(problem) = &live.problem {
            bail!(
                "it runs {}, because the last push did not load: {problem}",
                live.name()
            );
        }
        Ok((
            stack.config_version(live.answer.version).await?,
            live.name(),
        ))
    };
    let read = read.await;
    let named = read
        .as_ref()
        .map(|(_, name)| name.clone())
        .map_err(|error| anyhow!("{error:#}"));
    findings.check(
        "the live config loads",
        named,
        "orbit-hooks config rollback --stack STACK",
    );
    let (live, name) = read.ok()?;
    if fingerprint(&live) == fingerprint(config) {
        findings.check(CHECK, same_code(stack, project).await, redeploy);
        return None;
    }
    let fix = "compare with orbit-hooks config diff --stack STACK, then orbit-hooks config push --stack STACK";
    findings.add(
        "warning",
        CHECK,
        &format!("the folder differs from {name}, which is live"),
        Some(fix),
    );
    project.with_config(live).ok()
}

/// Only a warning, since an expired record is ignored whether or not it is deleted.
async fn check_expiry(stack: &Stack, findings: &mut Findings) {
    const CHECK: &str = "expired records are deleted";
    let table = stack.output("TableName").unwrap_or("NAME");
    let fix = format!(
        "aws dynamodb update-time-to-live --table-name {table} --time-to-live-specification Enabled=true,AttributeName=expires_at"
    );
    match async { anyhow::Ok(stack.table()?.deletes_expired_items().await?) }.await {
        Ok(false) => findings.add(
            "warning",
            CHECK,
            "the table's time to live is off",
            Some(&fix),
        ),
        outcome => findings.check(CHECK, outcome.map(|_| String::new()), &fix),
    }
}

/// Only a warning, since a quiet business can do with a low quota.
async fn check_quota(stack: &Stack, findings: &mut Findings) {
    const CHECK: &str = "the account has enough Lambda instances";
    match stack.unreserved_concurrency().await {
        Ok(quota @ AMPLE_CONCURRENCY..) => {
            findings.add("ok", CHECK, &format!("{quota} at once"), None)
        }
        Ok(quota) => {
            let detail =
                format!("it can run only {quota} at once, so a busy moment can turn calls away");
            let fix = "ask AWS to raise Lambda's \"Concurrent executions\", under Service Quotas in the console";
            findings.add("warning", CHECK, &detail, Some(fix));
        }
        Err(error) => {
            let fix =
                "allow lambda:GetAccountSettings, or look under Service Quotas in the console";
            findings.add(
                "warning",
                CHECK,
                &format!("the quota could not be read ({error:#})"),
                Some(fix),
            );
        }
    }
}

async fn same_code(stack: &Stack, project: &Project) -> Result<String> {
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
async fn latency(stack: &Stack, project: &Project, agent: Option<&Agent>) -> Result<String> {
    let (id, number) = agent
        .map(|agent| (agent.agent_ids.first(), agent.numbers.first()))
        .unzip();
    let call =
        json!({ "id": format!("doctor_{}", random_id()), "agentId": id, "toNumber": number });
    let deadlines = project.app.get_deadlines();
    let mut requests = Vec::new();
    if project.gives_prompts() {
        requests.push(("prompt", prompt_request(&call), deadlines.prompt_ms));
    }
    if agent.is_some_and(|agent| agent.tools.iter().any(|name| name == "check_availability")) {
        let body = tool_call(&call, "check_availability", &json!({ "date": "tomorrow" }));
        requests.push(("tool", body, deadlines.tool_ms));
    }
    let url = stack.url(Source::Orbitali)?;
    let key = key(stack, Source::Orbitali).await?;
    let client = Client::new()?.probing();
    let mut timings = Vec::new();
    for (name, body, budget_ms) in requests {
        let answer = client
            .post(&url, Signed::now(Source::Orbitali, &key, body))
            .await?;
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

async fn settled(stack: &Stack, source: Source) -> Result<String> {
    ensure!(
        stack.signing_secret(source)?.pending().await?.is_none(),
        "a key is staged and not promoted"
    );
    Ok(String::new())
}

async fn dead_letters(stack: &Stack) -> Result<String> {
    let waiting = stack.dead_letters()?.count().await?;
    ensure!(waiting == 0, count(waiting, "dead letter"));
    Ok(String::new())
}

async fn export_requests(stack: &Stack, config: &Arc<Config>) -> Result<String> {
    let store = Arc::new(stack.table()?);
    let businesses = Businesses::new(store, config.clone(), Clock::default());
    let waiting = personal_data::export_requests(&businesses).await?.len();
    ensure!(waiting == 0, count(waiting, "request"));
    Ok(String::new())
}

async fn calendar(stack: &Stack, config: &Arc<Config>, key: &str) -> Result<String> {
    let businesses = Businesses::new(Arc::new(stack.table()?), config.clone(), Clock::default());
    let status = calendars::statuses(&businesses)
        .await?
        .into_iter()
        .find(|it| it.calendar == key);
    let status = status.context(
        "it has never been tried. The worker does so within two minutes of a new config",
    )?;
    let last = status
        .synced_at
        .map_or("never".into(), |at| format!("{at:.0}"));
    match &status.error {
        Some(cause) => bail!("{cause} (last success: {last})"),
        None if status.is_stale(businesses.clock().real()) => {
            bail!("the worker's schedule has not run since {last}")
        }
        None => Ok(format!(
            "last at {last}, {}",
            count(
                calendars::conflicts(&businesses, key).await?.len(),
                "conflict"
            )
        )),
    }
}
