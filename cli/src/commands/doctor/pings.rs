//! Whether the schedule's pings reach each function that callers wait for.

use anyhow::{Context, Result};
use orbit_hooks_protocol::VoicePlatform::Orbitali;
use orbit_hooks_verify::Source;
use serde_json::json;

use super::{
    findings::Findings,
    requests::{is_only_elsewhere, key},
};
use crate::{
    project::Project,
    request::{Client, Signed},
    stack::{ORBITALI_URLS, Stack},
    wire::MadeUpCall,
};

/// They come once a minute.
const LATE_SECONDS: u64 = 120;

/// Only warnings, since a call that meets a cold start is still answered.
pub(super) async fn check(stack: &Stack, project: &Project, findings: &mut Findings) {
    if !matches!(stack.output("KeepWarm"), Ok("on")) {
        let detail = "KeepWarm is off, so a call after a pause may meet a cold start";
        return findings.add("skipped", "pings arrive", detail, None);
    }
    let business = project.businesses().find(|it| !is_only_elsewhere(it));
    let call = MadeUpCall::to(Orbitali, business, "doctor");
    let no_tool = call.tool_call("(probe)", &json!({}));
    let [agent, prompts_only, tools_only] = ORBITALI_URLS;
    let mut requests = vec![(agent, no_tool.clone())];
    // Only Orbitali can use the other two, and a deployment without SAM lacks them.
    if business.is_some() && stack.output(prompts_only).is_ok() {
        requests.extend([(prompts_only, call.prompt_request()), (tools_only, no_tool)]);
    }
    for (output, body) in requests {
        let check = format!("pings arrive at {output}");
        let detail = match seconds_since_ping(stack, output, body).await {
            Ok(Some(seconds @ ..=LATE_SECONDS)) => {
                let detail = format!("the last came {seconds} s ago");
                findings.add("ok", &check, &detail, None);
                continue;
            }
            Ok(Some(seconds)) => {
                format!("the instance that answered has had none for {seconds} s")
            }
            Ok(None) => "the instance that answered has had none".into(),
            Err(error) => format!("the function could not be asked ({error:#})"),
        };
        let fix = "after a deployment, wait two minutes. Otherwise see that the stack's KeepWarm rules are enabled in EventBridge";
        findings.add("warning", &check, &detail, Some(fix));
    }
}

/// Asks the function behind the stack's `output`, which reports only on a request that it answers.
async fn seconds_since_ping(stack: &Stack, output: &str, body: Vec<u8>) -> Result<Option<u64>> {
    let signed = Signed::now(Source::Orbitali, &key(stack, Source::Orbitali).await?, body);
    let url = stack.output(output)?.parse()?;
    let answer = Client::new()?.probing().post(&url, signed).await?;
    let report = answer.report.as_ref();
    let report = report.with_context(|| format!("it answered with {answer}"))?;
    Ok(report.seconds_since_ping)
}
