//! The CPU that the first use of a feature costs, beyond what its second use does.

use std::time::Duration;

use anyhow::{Result, ensure};
use orbit_hooks_backend::random_id;
use orbit_hooks_verify::Source;
use serde_json::{Value, json};

use crate::{
    aws::{Aws, SECRET},
    jobs::{day, prompt_body, tool_event, url_event},
    lambda::{Instance, Peer},
    measure::percentile_ms,
    pause::ping,
};

const INSTANCES: usize = 11;
/// With rules that are long, or that have several spellings of a number.
const NUMBERS: [&str; 6] = [
    "+447700900123",
    "+4915123456789",
    "+5511961234567",
    "+5212221234567",
    "+918123456789",
    "+8613123456789",
];

fn prompt(from: &str) -> String {
    url_event(
        Source::Orbitali,
        SECRET,
        &prompt_body(&random_id(), from, 0),
    )
}

/// In milliseconds, as the median of new instances that have each had `pings` and then `before`.
fn extra(
    peer: &Peer,
    aws: &Aws,
    pings: &[String],
    before: &dyn Fn() -> String,
    feature: &dyn Fn() -> String,
) -> Result<f64> {
    let mut extras = Vec::new();
    for _ in 0..INSTANCES {
        let mut instance = Instance::start(peer, aws)?;
        for ping in pings {
            instance.invoke(ping.clone())?;
        }
        let mut cpu_after = |event| -> Result<Duration> {
            let (_, answer) = instance.invoke(event)?;
            let body: Value = serde_json::from_str(answer["body"].as_str().unwrap_or_default())?;
            ensure!(
                answer["statusCode"] == 200 && body["error"].is_null(),
                "a wrong answer: {answer}"
            );
            instance.cpu()
        };
        let start = cpu_after(before())?;
        let first = cpu_after(feature())?;
        let second = cpu_after(feature())?;
        extras.push((first - start).saturating_sub(second - first));
    }
    Ok(percentile_ms(&mut extras, 50))
}

pub(crate) fn measure(peer: &Peer, aws: &Aws) -> Result<[(&'static str, f64); 4]> {
    let home = || prompt("+14155550102");
    let hours = || tool_event(&random_id(), "opening_hours", json!({ "date": day() }));
    let worst_from_abroad = |pings: &[String]| -> Result<f64> {
        let mut worst: f64 = 0.0;
        for number in NUMBERS {
            worst = worst.max(extra(peer, aws, pings, &home, &|| prompt(number))?);
        }
        Ok(worst)
    };
    Ok([
        (
            "The first number from abroad, the worst of six countries",
            worst_from_abroad(&[])?,
        ),
        ("The same, after a ping", worst_from_abroad(&[ping()?])?),
        ("The first template", extra(peer, aws, &[], &hours, &home)?),
        (
            "The first HTTP tool, with its TLS handshake",
            extra(peer, aws, &[], &home, &|| {
                tool_event(&random_id(), "ping", json!({ "id": 1 }))
            })?,
        ),
    ])
}
