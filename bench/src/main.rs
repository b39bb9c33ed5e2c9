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
mod serve;
mod table;

use orbit_hooks_verify::Source;
use std::{
    env, fs,
    path::{Path, PathBuf},
    process::Command,
    sync::atomic::Ordering::Relaxed,
};

use anyhow::{Context, Result, bail, ensure};

use crate::{
    aws::Aws,
    jobs::Job,
    lambda::{Instance, Peer},
    measure::{Trial, Warm, cold, percentile_ms, warm},
};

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

    fn peers_agree(&self) -> Result<bool> {
        let answer = |peer| {
            let (_, answer) =
                Instance::start(peer, &self.aws)?.invoke(Job::Prompt.events("", 0).concat())?;
            anyhow::Ok(answer["body"].clone())
        };
        Ok(answer(&self.agent)? == answer(&self.node)?)
    }

    fn peers(&self) -> Result<()> {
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

    fn jobs(&self) -> [(&'static str, (&Peer, Job, &Aws)); 9] {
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
    fn each_job(&self) -> Result<()> {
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
    fn compare(&self) -> Result<()> {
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

    fn with_distance<T>(&self, measure: impl FnOnce() -> T) -> T {
        self.aws.state.distance_ms.store(DISTANCE_MS, Relaxed);
        let measured = measure();
        self.aws.state.distance_ms.store(0, Relaxed);
        measured
    }

    fn stored_data(&self) -> Result<()> {
        heading(
            "CPU as stored data grows",
            &[
                "Bookings and callers",
                "prompt",
                "`check_availability`",
                "book or cancel",
            ],
        );
        let sizes = [
            (1000, 1, 1),
            (100_000, 100, 1),
            (1000, 1, 25),
            (100_000, 1, 25),
        ];
        let mut stacks = Vec::new();
        for (bookings, agents, capacity) in sizes {
            let aws = Aws::start(&self.work)?;
            let config = data::config(&self.work, agents, capacity, false)?;
            data::fill(&aws, &config, bookings, 750)?;
            stacks.push((with_config(&self.agent, &config), aws));
        }
        // All in one go, or a change in the machine's speed would look like growth.
        let jobs = [Job::Prompt, Job::Availability, Job::Write];
        let entries: Vec<_> = stacks
            .iter()
            .flat_map(|(peer, aws)| jobs.map(|job| (peer, job, aws)))
            .collect();
        for ((bookings, agents, capacity), measured) in
            sizes.iter().zip(warm(&entries, 500)?.chunks(jobs.len()))
        {
            let cells: Vec<_> = measured
                .iter()
                .map(|it| format!("{:.0} µs", it.cpu_us))
                .collect();
            println!(
                "| {bookings} at {agents} of capacity {capacity} | {} |",
                cells.join(" | ")
            );
        }
        Ok(())
    }

    fn find_times(&self) -> Result<()> {
        heading(
            "`find_times` with ten staff and five resources",
            &["Bookings in four weeks", "CPU", "Peak memory", "AWS calls"],
        );
        let aws = Aws::start(&self.work)?;
        let config = find_times::config(&self.work)?;
        let runtime = tokio::runtime::Builder::new_current_thread().build()?;
        let count = runtime.block_on(find_times::fill(&aws, &config))?;
        for it in warm(
            &[(&with_config(&self.agent, &config), Job::FindTimes, &aws)],
            200,
        )? {
            println!(
                "| {count} | {:.1} ms | {:.1} MB | {:.0} |",
                it.cpu_us / 1000.0,
                it.peak_mb,
                it.aws_calls
            );
        }
        Ok(())
    }

    fn pauses(&self) -> Result<()> {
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

    fn first_use(&self) -> Result<()> {
        heading("First use", &["", "Extra CPU"]);
        first_use::measure(&self.full, &self.aws)?
            .iter()
            .for_each(|(name, ms)| println!("| {name} | {ms:.1} ms |"));
        Ok(())
    }

    fn desk(&self) -> Result<()> {
        heading(
            "The front desk",
            &["", "CPU", "p50 with distance", "Peak memory", "AWS calls"],
        );
        let config = data::config(&self.work, 1, 50, false)?;
        let desk = with_config(&self.desk, &config);
        for (bookings, mornings) in [
            (5, 1),
            (jobs::DESK_BOOKINGS, 1),
            (jobs::SEARCHED_BOOKINGS, 100),
        ] {
            let aws = Aws::start(&self.work)?;
            data::fill(&aws, &config, bookings, mornings)?;
            data::sign_in(&aws);
            aws.state.distance_ms.store(DISTANCE_MS, Relaxed);
            let on_the_day = bookings / mornings;
            let mut rows = vec![(
                format!("A day with {on_the_day} bookings, of {bookings} stored"),
                Job::DeskDay(on_the_day),
            )];
            if bookings == jobs::SEARCHED_BOOKINGS {
                let form = jobs::desk_event("/desk/at/clinic/search", Some("q=555+0100"));
                let (_, answer) = Instance::start(&desk, &aws)?.invoke(form)?;
                let address = answer["headers"]["location"]
                    .as_str()
                    .context("the search gave no address")?;
                rows.push((
                    format!("A search over {bookings} bookings"),
                    Job::DeskSearch(address.to_owned().leak()),
                ));
            }
            for (name, job) in rows {
                for it in warm(&[(&desk, job, &aws)], 30)? {
                    println!(
                        "| {name} | {:.1} ms | {:.0} ms | {:.1} MB | {:.0} |",
                        it.cpu_us / 1000.0,
                        it.p50_ms,
                        it.peak_mb,
                        it.aws_calls
                    );
                }
            }
        }
        Ok(())
    }

    fn growth(&self) -> Result<()> {
        heading("Other growth", &["", "Result"]);
        let sizes = [4, 32, 128, 500];
        let padded = warm(
            &sizes.map(|kib| (&self.agent, Job::PaddedPrompt(kib * 1024), &self.aws)),
            100,
        )?;
        let cells: Vec<_> = padded
            .iter()
            .map(|it| format!("{:.1}", it.cpu_us / 1000.0))
            .collect();
        println!(
            "| CPU for a body of 4, 32, 128 and 500 KiB | {} ms |",
            cells.join(", ")
        );

        let mut trial = Trial::start(&self.agent, Job::Prompt, &self.aws)?;
        trial.request(1000)?;
        let early = trial.instance.peak_megabytes()?;
        trial.request(99_000)?;
        println!(
            "| Peak memory after 1,000 requests, and 100,000 | {early:.1} MB, {:.1} MB |",
            trial.instance.peak_megabytes()?
        );
        Ok(())
    }

    fn long_calls(&self) -> Result<()> {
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

    fn serve(&self) -> Result<()> {
        heading("`serve` under load", &["", "Result"]);
        for (name, config) in [
            ("without", data::config(&self.work, 1, 1, false)?),
            ("with", "config".into()),
        ] {
            let data = self.work.join("data").join(name);
            let serve::Load {
                mut times,
                fallbacks,
            } = serve::load(serve::OPTIMISED_PROGRAM.as_ref(), &config, &data)?;
            let count = times.len();
            let p99 = percentile_ms(&mut times, 99);
            let connections = serve::CONNECTIONS;
            println!(
                "| `serve`, {count} prompts on {connections} connections, {name} the calls log | no errors, {fallbacks} fallbacks, p99 {p99:.0} ms |"
            );
        }
        Ok(())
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
