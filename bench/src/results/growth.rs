//! What more data, a larger body and more load cost.

use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Context, Result};

use crate::{
    Bench, DISTANCE_MS,
    aws::Aws,
    data, find_times, heading, jobs,
    jobs::Job,
    lambda::Instance,
    measure::{Trial, percentile_ms, warm},
    serve, with_config,
};

impl Bench {
    pub(crate) fn stored_data(&self) -> Result<()> {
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

    pub(crate) fn find_times(&self) -> Result<()> {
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

    pub(crate) fn desk(&self) -> Result<()> {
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

    pub(crate) fn growth(&self) -> Result<()> {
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

    pub(crate) fn serve(&self) -> Result<()> {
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
