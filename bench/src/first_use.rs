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

/// In milliseconds, as the median of new instances that have each had `before`.
fn extra(
    peer: &Peer,
    aws: &Aws,
    before: &dyn Fn() -> String,
    feature: &dyn Fn() -> String,
) -> Result<f64> {
    let mut extras = Vec::new();
    for _ in 0..INSTANCES {
        let mut instance = Instance::start(peer, aws)?;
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

pub(crate) fn measure(peer: &Peer, aws: &Aws) -> Result<[(&'static str, f64); 3]> {
    let home = || prompt("+14155550102");
    let hours = || tool_event(&random_id(), "opening_hours", json!({ "date": day() }));
    let abroad: Result<Vec<_>> = NUMBERS
        .iter()
        .map(|number| extra(peer, aws, &home, &|| prompt(number)))
        .collect();
    Ok([
        (
            "The first number from abroad, the worst of six countries",
            abroad?.into_iter().fold(0.0, f64::max),
        ),
        ("The first template", extra(peer, aws, &hours, &home)?),
        (
            "The first HTTP tool, with its TLS handshake",
            extra(peer, aws, &home, &|| {
                tool_event(&random_id(), "ping", json!({ "id": 1 }))
            })?,
        ),
    ])
}
