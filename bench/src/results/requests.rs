//! What each kind of request costs, and what a change costs.

use anyhow::{Result, ensure};
use orbit_hooks_verify::Source;

use crate::{
    Bench, DISTANCE_MS,
    aws::Aws,
    first_use, heading,
    jobs::Job,
    lambda::Peer,
    measure::{Warm, cold, warm},
    pause,
};

impl Bench {
    pub(crate) fn jobs(&self) -> [(&'static str, (&Peer, Job, &Aws)); 9] {
        [
            ("prompt", (&self.agent, Job::Prompt, &self.aws)),
            ("prompt, in Node", (&self.node, Job::Prompt, &self.aws)),
            (
                "prompt, with the calls log",
                (&self.full, Job::Prompt, &self.aws),
            ),
            (
                "prompt, from the smallest `App`",
                (&self.smallest, Job::FixedPrompt, &self.aws),
            ),
            (
                "`check_availability`",
                (&self.agent, Job::Availability, &self.aws),
            ),
            ("book or cancel", (&self.agent, Job::Write, &self.aws)),
            (
                "a whole call: prompt, check, book",
                (&self.agent, Job::WholeCall, &self.aws),
            ),
            ("queue an event", (&self.ingress, Job::Ingress, &self.aws)),
            ("process ten events", (&self.worker, Job::Worker, &self.aws)),
        ]
    }

    /// Round trips are what the distance adds to the median, divided by the distance.
    pub(crate) fn each_job(&self) -> Result<()> {
        let (names, entries): (Vec<_>, Vec<_>) = self.jobs().into_iter().unzip();
        let near = warm(&entries, 600)?;
        let far = self.with_distance(|| warm(&entries, 100))?;
        heading(
            "Each job, warm",
            &[
                "",
                "CPU",
                "p50",
                "p99",
                "Peak memory",
                "AWS calls",
                "p50 with distance",
                "Round trips",
            ],
        );
        for (
            (
                name,
                Warm {
                    cpu_us,
                    p50_ms,
                    p99_ms,
                    peak_mb,
                    aws_calls,
                },
            ),
            far,
        ) in names.iter().zip(near).zip(far)
        {
            let (far, trips) = (far.p50_ms, (far.p50_ms - p50_ms) / DISTANCE_MS as f64);
            println!(
                "| {name} | {cpu_us:.0} µs | {p50_ms:.2} ms | {p99_ms:.2} ms | {peak_mb:.1} MB | {aws_calls:.1} | {far:.1} ms | {trips:.1} |"
            );
        }
        let entries = [0, 1, 2, 3, 7, 8].map(|at| entries[at]);
        let near = cold(&entries)?;
        let far = self.with_distance(|| cold(&entries))?;
        heading(
            "Each function, cold",
            &["", "Cold start", "With distance", "Round trips"],
        );
        for (((peer, ..), near), far) in entries.iter().zip(near).zip(far) {
            println!(
                "| {} | {near:.1} ms | {far:.1} ms | {:.1} |",
                peer.name,
                (far - near) / DISTANCE_MS as f64
            );
        }
        Ok(())
    }

    /// This build beside the one in `target/bench/before`.
    pub(crate) fn compare(&self) -> Result<()> {
        heading(
            "This build, and the one before",
            &[
                "",
                "Cold start",
                "CPU",
                "Peak memory",
                "AWS calls",
                "Round trips",
            ],
        );
        let jobs = self.jobs();
        for (name, (now, job, aws)) in [0, 4, 5, 7, 8].map(|at| jobs[at]) {
            let package = self
                .work
                .join("before")
                .join(now.package.strip_prefix(self.work.join("lambda"))?);
            ensure!(
                package.exists(),
                "copy target/bench/lambda to target/bench/before first"
            );
            let before = Peer {
                package,
                ..now.clone()
            };
            let entries = [(&before, job, aws), (now, job, aws)];
            // A tool call is never an instance's first request here.
            let starts_cold = !matches!(job, Job::Availability | Job::Write);
            let cold = if starts_cold {
                cold(&entries)?
            } else {
                Vec::new()
            };
            let near = warm(&entries, 1500)?;
            let far = self.with_distance(|| warm(&entries, 100))?;
            for (at, build) in ["before", "now"].iter().enumerate() {
                let Warm {
                    cpu_us,
                    peak_mb,
                    aws_calls,
                    p50_ms,
                    ..
                } = near[at];
                let trips = (far[at].p50_ms - p50_ms) / DISTANCE_MS as f64;
                let cold = cold
                    .get(at)
                    .map(|ms| format!("{ms:.1} ms"))
                    .unwrap_or_default();
                println!(
                    "| {name}, {build} | {cold} | {cpu_us:.0} µs | {peak_mb:.1} MB | {aws_calls:.1} | {trips:.1} |"
                );
            }
        }
        Ok(())
    }

    pub(crate) fn long_calls(&self) -> Result<()> {
        let jobs = [
            ("Orbitali, with no transcript", Job::Availability),
            ("Retell, with 1 MiB", Job::LongCall(Source::Retell)),
            ("Vapi, with 1 MiB", Job::LongCall(Source::Vapi)),
        ];
        let entries = jobs.map(|(_, job)| (&self.full, job, &self.aws));
        let near = warm(&entries, 100)?;
        let far = self.with_distance(|| warm(&entries, 100))?;
        heading(
            "A tool call late in a long call",
            &["", "CPU", "Peak memory", "Round trips"],
        );
        for (((name, _), near), far) in jobs.iter().zip(near).zip(far) {
            let trips = (far.p50_ms - near.p50_ms) / DISTANCE_MS as f64;
            println!(
                "| {name} | {:.1} ms | {:.1} MB | {trips:.1} |",
                near.cpu_us / 1000.0,
                near.peak_mb
            );
        }
        Ok(())
    }

    pub(crate) fn pauses(&self) -> Result<()> {
        let peers = [&self.agent, &self.node];
        let mut medians = pause::measure(&peers, &self.aws)?;
        medians.extend(pause::measure_with_pings(&self.agent, &self.aws)?);
        heading(
            "A prompt after a pause",
            &["", "Time", "With distance", "Round trips"],
        );
        let rows = pause::PAUSES.iter().flat_map(|pause| {
            peers.map(|peer| format!("{}, after {} s", peer.name, pause.as_secs()))
        });
        let pinged =
            ["kept", "closed"].map(|it| format!("orbit-hooks with pings, connections {it}"));
        for (name, [near, far]) in rows.chain(pinged).zip(medians) {
            println!(
                "| {name} | {near:.1} ms | {far:.1} ms | {:.1} |",
                (far - near) / pause::DISTANCE_MS as f64
            );
        }
        Ok(())
    }

    pub(crate) fn first_use(&self) -> Result<()> {
        heading("First use", &["", "Extra CPU"]);
        first_use::measure(&self.full, &self.aws)?
            .iter()
            .for_each(|(name, ms)| println!("| {name} | {ms:.1} ms |"));
        Ok(())
    }
}
