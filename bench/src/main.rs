//! Prints the tables in docs/performance.md. `bench/run` builds what it needs and starts it.

mod aws;
mod backlogs;
mod chart;
mod data;
mod find_times;
mod first_use;
mod http;
mod jobs;
mod lambda;
mod measure;
mod pause;
mod report;
mod results;
mod serve;
mod table;

use std::{
    env,
    path::{Path, PathBuf},
    sync::atomic::Ordering::Relaxed,
};

use anyhow::{Context, Result, bail};

use crate::{aws::Aws, lambda::Peer};

const DISTANCE_MS: u64 = 5;

struct Bench {
    work: PathBuf,
    aws: Aws,
    floor: Peer,
    node: Peer,
    agent: Peer,
    ingress: Peer,
    worker: Peer,
    desk: Peer,
    smallest: Peer,
    /// With 100 businesses and every feature.
    full: Peer,
}

fn heading(title: &str, columns: &[&str]) {
    println!(
        "\n### {title}\n\n| {} |\n|---{}|",
        columns.join(" | "),
        "|--:".repeat(columns.len() - 1)
    );
}

fn with_config(peer: &Peer, folder: &Path) -> Peer {
    Peer {
        variables: vec![("CONFIG_DIR", folder.display().to_string())],
        ..peer.clone()
    }
}

impl Bench {
    fn new() -> Result<Self> {
        let work = PathBuf::from("target/bench");
        let peer = |name, package| Peer {
            name,
            package,
            interpreter: None,
            variables: Vec::new(),
        };
        let function =
            |name, binary| peer(name, work.join("lambda").join(binary).join("bootstrap"));
        let node = env::var_os("NODE").context("start the benchmark with bench/run")?;
        let aws = Aws::start(&work)?;
        data::fill(&aws, "config".as_ref(), 1, 1)?;
        aws.serve_api()?;
        Ok(Self {
            aws,
            floor: function("empty handler", "floor"),
            node: Peer {
                interpreter: Some(node.into()),
                ..peer("Node", work.join("node.mjs"))
            },
            agent: function("orbit-hooks", "agent"),
            ingress: function("ingress", "orbit-events"),
            worker: function("worker", "event-worker"),
            desk: function("desk", "desk"),
            smallest: Peer {
                variables: vec![
                    ("TABLE_NAME", String::new()),
                    ("QUEUE_URL", String::new()),
                    ("EVENT_BUS_NAME", String::new()),
                ],
                ..function("smallest `App`", "smallest")
            },
            full: function("100 businesses", "agent-full"),
            work,
        })
    }

    fn with_distance<T>(&self, measure: impl FnOnce() -> T) -> T {
        self.aws.state.distance_ms.store(DISTANCE_MS, Relaxed);
        let measured = measure();
        self.aws.state.distance_ms.store(0, Relaxed);
        measured
    }
}

fn main() -> Result<()> {
    let chosen: Vec<String> = env::args().skip(1).collect();
    if chosen == ["write-config"] {
        return [(1, false), (100, true)]
            .into_iter()
            .try_for_each(|(agents, full)| {
                data::config("target/bench".as_ref(), agents, 1, full).map(drop)
            });
    }
    let all = [
        "peers",
        "jobs",
        "pauses",
        "first-use",
        "desk",
        "data",
        "find-times",
        "growth",
        "long-calls",
        "serve",
        "report",
        "backlog",
        "alert",
        "reminders",
    ];
    let parts = if chosen.is_empty() {
        all.to_vec()
    } else {
        chosen.iter().map(String::as_str).collect()
    };
    // The last three need neither the functions nor the mocks of AWS.
    let needs_functions = parts
        .iter()
        .any(|part| all[..11].contains(part) || *part == "compare");
    let bench = needs_functions.then(Bench::new).transpose()?;
    for part in parts {
        match (part, &bench) {
            ("peers", Some(bench)) => bench.peers()?,
            ("jobs", Some(bench)) => bench.each_job()?,
            ("pauses", Some(bench)) => bench.pauses()?,
            ("first-use", Some(bench)) => bench.first_use()?,
            ("desk", Some(bench)) => bench.desk()?,
            ("data", Some(bench)) => bench.stored_data()?,
            ("find-times", Some(bench)) => bench.find_times()?,
            ("growth", Some(bench)) => bench.growth()?,
            ("long-calls", Some(bench)) => bench.long_calls()?,
            ("serve", Some(bench)) => bench.serve()?,
            ("report", Some(bench)) => report::measure(&bench.work)?,
            ("compare", Some(bench)) => bench.compare()?,
            ("backlog", _) => backlogs::behind_a_calendar()?,
            ("alert", _) => backlogs::alert()?,
            ("reminders", _) => backlogs::behind_reminders()?,
            _ => bail!("the parts are: compare, {}", all.join(", ")),
        }
    }
    Ok(())
}
