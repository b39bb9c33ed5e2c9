//! A prompt after a real pause, in which the process was frozen and its connections were closed.

use std::{
    sync::atomic::Ordering::Relaxed,
    thread::sleep,
    time::{Duration, Instant},
};

use anyhow::{Context, Result};

use crate::{
    aws::Aws,
    jobs::Job,
    lambda::Peer,
    measure::{Trial, percentile_ms},
};

pub(crate) const PAUSES: [Duration; 2] = [Duration::from_secs(55), Duration::from_secs(360)];
/// More than elsewhere, since each figure is the median of only a few instances.
pub(crate) const DISTANCE_MS: u64 = 20;
const INSTANCES: usize = 5;

/// For each pause and then each peer, the milliseconds without distance and with it. All wait at once.
pub(crate) fn measure(peers: &[&Peer], aws: &Aws) -> Result<Vec<[f64; 2]>> {
    let mut trials = Vec::new();
    for peer in peers
        .iter()
        .cycle()
        .take(PAUSES.len() * peers.len() * 2 * INSTANCES)
    {
        let mut trial = Trial::start(peer, Job::Prompt, aws)?;
        trial.request(20)?;
        trial.instance.freeze(true)?;
        trials.push(trial);
    }
    let frozen_at = Instant::now();
    let mut medians = Vec::new();
    aws.state.close_connections();
    for (pause, trials) in PAUSES
        .iter()
        .zip(trials.chunks_mut(peers.len() * 2 * INSTANCES))
    {
        sleep(pause.saturating_sub(frozen_at.elapsed()));
        let mut times = vec![[Vec::new(), Vec::new()]; peers.len()];
        for (at, trial) in trials.iter_mut().enumerate() {
            let far = at / peers.len() % 2;
            times[at % peers.len()][far].extend(prompt_after_thaw(trial, aws, far)?);
        }
        medians.extend(
            times
                .into_iter()
                .map(|both| both.map(|mut times| percentile_ms(&mut times, 50))),
        );
    }
    aws.state.distance_ms.store(0, Relaxed);
    Ok(medians)
}

/// The schedule's event, as `template.yaml` has it.
pub(crate) fn ping() -> Result<String> {
    let template = std::fs::read_to_string("template.yaml")?;
    let input = template
        .lines()
        .find_map(|line| line.trim().strip_prefix("Input: '"));
    Ok(input
        .context("the template has no ping")?
        .trim_end_matches('\'')
        .into())
}

/// As [`measure`], with a ping each minute of the longer pause, and the prompt 55 seconds after the last. In the
/// first row AWS has kept the connections since then, and in the second it has closed them.
pub(crate) fn measure_with_pings(peer: &Peer, aws: &Aws) -> Result<[[f64; 2]; 2]> {
    let ping = ping()?;
    let mut trials = Vec::new();
    for _ in 0..2 * 2 * INSTANCES {
        let mut trial = Trial::start(peer, Job::Prompt, aws)?;
        trial.request(20)?;
        trial.instance.freeze(true)?;
        trials.push(trial);
    }
    for _ in 0..PAUSES[1].as_secs() / 60 - 1 {
        sleep(Duration::from_secs(60));
        for trial in &mut trials {
            trial.instance.freeze(false)?;
            trial.instance.invoke(ping.clone())?;
            trial.instance.freeze(true)?;
        }
    }
    sleep(PAUSES[0]);
    let mut medians = [[0.0; 2]; 2];
    for (row, trials) in medians.iter_mut().zip(trials.chunks_mut(2 * INSTANCES)) {
        for (far, trials) in trials.chunks_mut(INSTANCES).enumerate() {
            let mut times = Vec::new();
            for trial in trials {
                times.extend(prompt_after_thaw(trial, aws, far)?);
            }
            row[far] = percentile_ms(&mut times, 50);
        }
        aws.state.close_connections();
    }
    aws.state.distance_ms.store(0, Relaxed);
    Ok(medians)
}

/// `far` is 1 with distance, and 0 without.
fn prompt_after_thaw(trial: &mut Trial<'_>, aws: &Aws, far: usize) -> Result<Option<Duration>> {
    aws.state
        .distance_ms
        .store(DISTANCE_MS * far as u64, Relaxed);
    trial.instance.freeze(false)?;
    trial.request(1)?;
    trial.instance.freeze(true)?;
    Ok(trial.times.pop())
}
