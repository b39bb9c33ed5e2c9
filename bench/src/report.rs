//! The time that `orbit-hooks report` takes for a stack with 100 businesses.

use std::{
    path::Path,
    process::Command,
    sync::atomic::Ordering::Relaxed,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use jiff::{Timestamp, ToSpan, civil::Date};
use orbit_hooks_backend::Key;
use orbit_hooks_handlers::Config;
use orbit_hooks_records::item;
use serde_json::{Map, Value, json};

use crate::{
    DISTANCE_MS, aws::Aws, data, heading, measure::percentile_ms, serve::OPTIMISED_PROGRAM,
};

const BUSINESSES: usize = 100;
/// For each business. Their counts have not been added to the month yet, like those of the last day.
const NEW_BOOKINGS: usize = 100;
const CALLS_A_DAY: usize = 40;
const RUNS: usize = 5;

pub(crate) fn measure(work: &Path) -> Result<()> {
    let aws = Aws::start(work)?;
    let config = data::config(work, BUSINESSES, 1, false)?;
    let mut month = Date::default();
    for agent in Config::read(&config)?.agents.values() {
        let today = agent.time_zone.to_datetime(Timestamp::now()).date();
        month = today.first_of_month();
        store_month(&aws, &agent.id, month);
        store_month(&aws, &agent.id, month - 1.month());
    }
    data::fill(&aws, &config, BUSINESSES * NEW_BOOKINGS, 20)?;

    aws.state.distance_ms.store(DISTANCE_MS, Relaxed);
    let mut times = Vec::new();
    for _ in 0..RUNS {
        times.push(time_command(&aws, &config, month)?);
    }
    heading("A month's report", &["", "Time with distance", "AWS calls"]);
    println!(
        "| {BUSINESSES} businesses | {:.0} ms | {} |",
        percentile_ms(&mut times, 50),
        aws.state.calls.load(Relaxed) / RUNS as u64
    );
    Ok(())
}

/// A month in which something happened on each day and in each hour.
fn store_month(aws: &Aws, agent: &str, first: Date) {
    let amounts = json!({
        "calls": CALLS_A_DAY, "calls_when_closed": 6, "refusal.taken": 5, "refusal.closed": 2, "booked.agent": 18,
        "value.agent.$": 162_000, "moved.agent": 3, "cancelled.agent": 2, "messages": 4, "texts": 45, "arrived": 15,
    });
    let days = first.series(1.day()).take(first.days_in_month() as usize);
    let days: Map<_, _> = days.map(|it| (it.to_string(), amounts.clone())).collect();
    let hours: Map<_, _> = (0..24)
        .map(|it| (it.to_string(), amounts.clone()))
        .collect();
    let key = Key::new(format!("month-counts#{agent}"), first.to_string());
    let item = item(key, &json!({ "days": days, "hours": hours }), None);
    aws.state.table.items().insert(item.key.clone(), item);
}

fn time_command(aws: &Aws, config: &Path, month: Date) -> Result<Duration> {
    let started = Instant::now();
    let output = Command::new(OPTIMISED_PROGRAM)
        .env_clear()
        .envs(aws.variables.iter().cloned())
        .args(["report", "--stack", "bench", "--json", "--config"])
        .arg(config)
        .args(["--month", &month.strftime("%Y-%m").to_string()])
        .output()?;
    let time = started.elapsed();
    ensure!(
        output.status.success(),
        "the report failed: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    let reports: Vec<Value> = serde_json::from_slice(&output.stdout)?;
    let calls = CALLS_A_DAY * month.days_in_month() as usize;
    let right = reports
        .iter()
        .filter(|it| it["calls"] == calls && it["booked_at_desk"] == NEW_BOOKINGS);
    ensure!(right.count() == BUSINESSES, "a wrong report");
    Ok(time)
}
