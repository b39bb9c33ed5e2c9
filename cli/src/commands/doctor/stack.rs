//! The checks that need only AWS.

use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail, ensure};
use orbit_hooks_app::{hosting::source_of, records::Clock};
use orbit_hooks_handlers::{
    Businesses, Config, calendars, calls::fingerprint, stored_config::Question,
};
use orbit_hooks_verify::Source;

use super::{
    findings::Findings,
    pings,
    requests::{check_calls, check_export_requests, check_gates, same_code},
};
use crate::{output::count, project::Project, stack::Stack};

/// A new account may get 10 or 50 where the usual quota is 1,000.
const AMPLE_CONCURRENCY: u64 = 100;

/// Returns the project with the live config, where the folder holds another.
pub(super) async fn check(
    stack: &Stack,
    project: &Project,
    findings: &mut Findings,
) -> Option<Project> {
    let live = live_config(stack, project, findings).await;
    check_gates(stack, live.as_ref().unwrap_or(project), findings).await;
    if project.config.is_some() {
        check_expiry(stack, findings).await;
    }
    check_quota(stack, findings).await;
    let project = live.as_ref().unwrap_or(project);
    pings::check(stack, project, findings).await;

    check_calls(stack, project, findings).await;
    for source in project
        .platforms()
        .map(source_of)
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
        let store = stack.table().map(|it| Arc::new(it) as _);
        check_export_requests(store, config, findings).await;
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
