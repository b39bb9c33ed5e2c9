//! Cold starts and warm requests, with the peers taking turns so that they share any noise.

use std::{sync::atomic::Ordering::Relaxed, time::Duration};

use anyhow::{Result, ensure};
use orbit_hooks_backend::random_id;
use serde_json::Value;

use crate::{
    aws::Aws,
    jobs::Job,
    lambda::{Instance, Peer},
};

const COLD_STARTS: usize = 31;
const ROUNDS: usize = 10;

pub(crate) struct Warm {
    pub(crate) cpu_us: f64,
    pub(crate) p50_ms: f64,
    pub(crate) p99_ms: f64,
    pub(crate) peak_mb: f64,
    pub(crate) aws_calls: f64,
}

pub(crate) fn percentile_ms(times: &mut [Duration], percent: usize) -> f64 {
    times.sort();
    times[(times.len() - 1) * percent / 100].as_secs_f64() * 1000.0
}

/// One instance, and what it has been asked so far.
pub(crate) struct Trial<'a> {
    pub(crate) instance: Instance,
    aws: &'a Aws,
    job: Job,
    run: String,
    turn: usize,
    pub(crate) times: Vec<Duration>,
    cpu: Duration,
    calls: u64,
}

impl<'a> Trial<'a> {
    pub(crate) fn start(peer: &Peer, job: Job, aws: &'a Aws) -> Result<Self> {
        let instance = Instance::start(peer, aws)?;
        let run = random_id();
        Ok(Self {
            instance,
            aws,
            job,
            run,
            turn: 0,
            times: Vec::new(),
            cpu: Duration::ZERO,
            calls: 0,
        })
    }

    pub(crate) fn request(&mut self, count: usize) -> Result<()> {
        for _ in 0..count {
            let mut events = self.job.events(&self.run, self.turn);
            let timed = events.split_off(events.len() - self.job.timed());
            for event in events {
                self.instance.invoke(event)?;
            }
            // Reading /proc would delay a first request, whose CPU time is not reported.
            let cpu = if self.turn == 0 {
                Duration::ZERO
            } else {
                self.instance.cpu()?
            };
            let calls = self.aws.state.calls.load(Relaxed);
            let items = self.aws.state.table.items().len();
            let mut time = Duration::ZERO;
            let mut answer = Value::Null;
            for event in timed {
                let (taken, given) = self.instance.invoke(event)?;
                (time, answer) = (time + taken, given);
            }
            self.job.check(&answer)?;
            ensure!(
                self.job != Job::Prompt || self.aws.state.table.items().len() >= items + 3,
                "no call was recorded"
            );
            // Its return to waiting is part of the request's cost.
            std::thread::sleep(Duration::from_micros(300));
            self.cpu += self.instance.cpu()? - cpu;
            self.calls += self.aws.state.calls.load(Relaxed) - calls;
            self.times.push(time);
            self.turn += 1;
        }
        Ok(())
    }
}

/// The median time from starting each process to its first answer, in milliseconds.
pub(crate) fn cold(entries: &[(&Peer, Job, &Aws)]) -> Result<Vec<f64>> {
    let mut times = vec![Vec::new(); entries.len()];
    for _ in 0..COLD_STARTS {
        for ((peer, job, aws), times) in entries.iter().zip(&mut times) {
            let mut trial = Trial::start(peer, *job, aws)?;
            trial.request(1)?;
            times.append(&mut trial.times);
        }
    }
    Ok(times
        .iter_mut()
        .map(|times| percentile_ms(times, 50))
        .collect())
}

/// Times `requests` for each, after as many untimed ones, which let Node's compiler settle.
pub(crate) fn warm(entries: &[(&Peer, Job, &Aws)], requests: usize) -> Result<Vec<Warm>> {
    let mut trials = Vec::new();
    for (peer, job, aws) in entries {
        let mut trial = Trial::start(peer, *job, aws)?;
        trial.request(requests)?;
        trials.push(Trial {
            times: Vec::new(),
            cpu: Duration::ZERO,
            calls: 0,
            ..trial
        });
    }
    for _ in 0..ROUNDS {
        trials
            .iter_mut()
            .try_for_each(|trial| trial.request(requests / ROUNDS))?;
    }
    let summary = |mut trial: Trial<'_>| {
        Ok(Warm {
            cpu_us: trial.cpu.as_secs_f64() * 1e6 / requests as f64,
            p50_ms: percentile_ms(&mut trial.times, 50),
            p99_ms: percentile_ms(&mut trial.times, 99),
            peak_mb: trial.instance.peak_megabytes()?,
            aws_calls: trial.calls as f64 / requests as f64,
        })
    };
    trials.into_iter().map(summary).collect()
}
