//! Moves counts into their month's one record, so that a report reads little however busy the month was.

use std::{collections::BTreeMap, time::Duration};

use jiff::civil::Date;
use orbit_hooks_app::{App, Context, hooks::AppHooks};
use orbit_hooks_backend::{Key, MAX_WRITES};
use orbit_hooks_records::{Decision, Error};

use super::{
    count::{Count, KEPT_DAYS, unix_hour},
    month::Month,
    records::{MONTH, NEW_COUNT},
};
use crate::{
    businesses::Businesses,
    calls::{businesses, with_config},
    config::Agent,
};

/// Until then a repeat finds the count that it repeats. No call lasts as long.
const HOURS_LEFT_ALONE: i64 = 24;
const TIME_FOR_A_COMMIT: Duration = Duration::from_secs(10);

/// Each business has its own minute of the hour. A minute that is missed only leaves more for the next hour.
pub(super) fn fold_each_hour(app: App) -> App {
    with_config(app, |app, _| {
        app.each_minute("add-up-counts", async |context: Context| {
            let businesses = businesses(&context)?;
            let minute = businesses.clock().real().as_second().unsigned_abs() / 60;
            let agents = businesses.config().agents.values();
            let due: Vec<_> = agents
                .skip((minute as usize + 30) % 60)
                .step_by(60)
                .collect();
            for agent in due {
                let has_time = || context.deadline().remaining() > TIME_FOR_A_COMMIT;
                fold(&businesses, agent, has_time).await?;
            }
            Ok(())
        })
    })
}

async fn fold(
    businesses: &Businesses,
    agent: &Agent,
    has_time: impl Fn() -> bool,
) -> Result<(), Error> {
    let records = &businesses.records;
    let mut by_month: BTreeMap<Date, Vec<Key>> = BTreeMap::new();
    for read in records
        .all::<Count>(&NEW_COUNT.partition(&agent.id), None)
        .await?
    {
        if let Some(count) = read.value
            && count.written + HOURS_LEFT_ALONE < unix_hour(businesses)
        {
            by_month
                .entry(count.date.first_of_month())
                .or_default()
                .push(read.key);
        }
    }
    for (first, keys) in by_month {
        for keys in keys.chunks(MAX_WRITES - 1) {
            if !has_time() {
                return Ok(());
            }
            records
                .transact(|| move_into_month(businesses, agent, first, keys))
                .await?;
        }
    }
    Ok(())
}

async fn move_into_month(
    businesses: &Businesses,
    agent: &Agent,
    first: Date,
    keys: &[Key],
) -> Decision<()> {
    let records = &businesses.records;
    let read = records.read::<Month>(MONTH.key(&agent.id, first)).await?;
    let mut month = read.value.clone().unwrap_or_default();
    let mut writes = Vec::new();
    for new in records.read_many::<Count>(keys.to_vec()).await? {
        if let Some(count) = &new.value {
            month.add(count);
            writes.push(new.delete());
        }
    }
    if !writes.is_empty() {
        let last = agent.time_zone.to_timestamp(first.last_of_month().into());
        let expires_at = last
            .ok()
            .and_then(|last| records.days_after(last, KEPT_DAYS));
        writes.push(read.replace(&month, read.expires_at.or(expires_at)));
    }
    Ok((writes, ()))
}
