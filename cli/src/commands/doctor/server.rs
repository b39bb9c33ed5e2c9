//! The checks of a running `serve`.

use std::{sync::Arc, time::Duration};

use anyhow::{Result, ensure};
use orbit_hooks_backend_local::Database;
use orbit_hooks_verify::Source;

use super::{
    findings::Findings,
    requests::{READ_LOG, check_calls, check_export_requests, check_gates, key, same_code},
};
use crate::{
    commands::serve::{ALARMS_PATH, HEALTH_PATH, RaisedAlarm},
    project::Project,
    request::{Client, Signed, http_client},
    stack::Stack,
};

pub(super) async fn check(server: &Stack, project: &Project, findings: &mut Findings) {
    let health = health(server).await;
    let is_up = health.is_ok();
    findings.check(
        "the server is up",
        health,
        "see that `serve` and the proxy are running, and read their logs",
    );
    if !is_up {
        return;
    }
    let data = server.server_data().filter(|data| Database::is_in(data));
    if data.is_none() {
        findings.add(
            "warning",
            "the server's data folder is here",
            "its secrets must then be in the environment",
            Some("run this on the server, with its --data"),
        );
    }
    check_gates(server, project, findings).await;
    findings.check(
        "the server runs this config",
        same_code(server, project).await,
        "name the server's folder with --config, or read its log for a mistake in config",
    );
    check_calls(server, project, findings).await;
    match alarms(server).await {
        Ok(raised) if raised.is_empty() => findings.add("ok", "no alarm is raised", "", None),
        Ok(raised) => {
            for alarm in raised {
                let (result, when) = if alarm.is_on {
                    ("failed", "since")
                } else {
                    ("warning", "it has ended, and was raised at")
                };
                findings.add(
                    result,
                    &format!("the alarm {}", alarm.name),
                    &format!("{when} {:.0}", alarm.raised_at),
                    Some(&alarm.advice),
                );
            }
        }
        Err(error) => findings.check("no alarm is raised", Err(error), READ_LOG),
    }
    if let Some((data, config)) = data.zip(project.config.as_ref()) {
        let store = Database::open(data).map(|it| Arc::new(it) as _);
        check_export_requests(store.map_err(Into::into), config, findings).await;
    }
}

async fn health(server: &Stack) -> Result<String> {
    let answer = http_client(Duration::from_secs(15))?
        .get(format!("{}{HEALTH_PATH}", server.name))
        .send()
        .await?;
    ensure!(
        answer.status() == 200,
        "its health check got {}",
        answer.status()
    );
    Ok(String::new())
}

async fn alarms(server: &Stack) -> Result<Vec<RaisedAlarm>> {
    let url = format!("{}{ALARMS_PATH}", server.name).parse()?;
    let signed = Signed::now(
        Source::Orbitali,
        &key(server, Source::Orbitali).await?,
        ALARMS_PATH.into(),
    );
    let answer = Client::new()?.post(&url, signed).await?;
    ensure!(answer.status == 200, "asking for them got {answer}");
    Ok(serde_json::from_value(answer.body)?)
}
