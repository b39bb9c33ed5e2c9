//! The comparison with an empty handler and with Node.

use std::{fs, process::Command};

use anyhow::{Result, ensure};

use crate::{
    Bench, chart, heading,
    jobs::Job,
    lambda::{Instance, Peer},
    measure::{Trial, Warm, cold, warm},
};

fn zipped_megabytes(peer: &Peer) -> Result<f64> {
    Ok(Command::new("gzip")
        .arg("-c")
        .arg(&peer.package)
        .output()?
        .stdout
        .len() as f64
        / 1_048_576.0)
}

impl Bench {
    fn peers_agree(&self) -> Result<bool> {
        let answer = |peer| {
            let (_, answer) =
                Instance::start(peer, &self.aws)?.invoke(Job::Prompt.events("", 0).concat())?;
            anyhow::Ok(answer["body"].clone())
        };
        Ok(answer(&self.agent)? == answer(&self.node)?)
    }

    pub(crate) fn peers(&self) -> Result<()> {
        for peer in [&self.agent, &self.node] {
            Trial::start(peer, Job::Forged, &self.aws)?.request(1)?;
        }
        // Twice, in case the minute in the prompt changes in between.
        ensure!(
            self.peers_agree()? || self.peers_agree()?,
            "Node's prompt differs from orbit-hooks'"
        );
        let entries = [
            (&self.floor, Job::Nothing),
            (&self.agent, Job::Prompt),
            (&self.node, Job::Prompt),
        ];
        let entries = entries.map(|(peer, job)| (peer, job, &self.aws));
        let cold = cold(&entries)?;
        let warm = warm(&entries, 3000)?;
        heading(
            "A prompt request",
            &[
                "",
                "Cold start",
                "CPU",
                "p50",
                "p99",
                "Peak memory",
                "Package, compressed",
            ],
        );
        for (
            ((peer, ..), cold),
            Warm {
                cpu_us,
                p50_ms,
                p99_ms,
                peak_mb,
                ..
            },
        ) in entries.iter().zip(&cold).zip(&warm)
        {
            let name = peer.name;
            let zipped = zipped_megabytes(peer)?;
            println!(
                "| {name} | {cold:.1} ms | {cpu_us:.0} µs | {p50_ms:.2} ms | {p99_ms:.2} ms | {peak_mb:.1} MB | {zipped:.1} MB |"
            );
        }
        let ratio = |of: fn(&Warm) -> f64| format!("{:.1}×", of(&warm[2]) / of(&warm[1]));
        let ratios = [
            ratio(|it| it.cpu_us),
            ratio(|it| it.p50_ms),
            ratio(|it| it.p99_ms),
            ratio(|it| it.peak_mb),
        ];
        println!(
            "| Node ÷ orbit-hooks | {:.1}× | {} | |",
            cold[2] / cold[1],
            ratios.join(" | ")
        );
        let panels = [
            ("Process start to first answer", "ms", cold),
            (
                "CPU for a warm request",
                "µs",
                warm.iter().map(|it| it.cpu_us).collect(),
            ),
            (
                "Peak memory",
                "MB",
                warm.iter().map(|it| it.peak_mb).collect(),
            ),
        ];
        Ok(fs::write(
            self.work.join("performance.svg"),
            chart::svg(&entries.map(|(peer, ..)| peer.name), &panels),
        )?)
    }
}
