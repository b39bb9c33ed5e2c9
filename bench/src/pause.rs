//! A prompt after a real pause, in which the process was frozen and its connections were closed.

use std::{
    sync::atomic::Ordering::Relaxed,
    thread::sleep,
    time::{Duration, Instant},
};

use anyhow::Result;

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
            aws.state
                .distance_ms
                .store(DISTANCE_MS * far as u64, Relaxed);
            trial.instance.freeze(false)?;
            trial.request(1)?;
            trial.instance.freeze(true)?;
            times[at % peers.len()][far].extend(trial.times.pop());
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
