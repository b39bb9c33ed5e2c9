//! Configs and stored data of a chosen size, made by the product's own rules.

use std::{
    fs,
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Context, Result, ensure};
use jiff::{ToSpan, civil::Time};
use orbit_hooks_agent_config::{Config, Phone};
use orbit_hooks_business::desk;
use orbit_hooks_business::{AddOutcome, Business, Clock, DeskBooking, SlotQuery};

use crate::{
    aws::Aws,
    jobs::{CALLER, day},
};

/// The shipped config with `agents` businesses in all, each with `capacity`. They open every day, since a
/// prompt on a closed day reads no diary, and the figures must not depend on the date.
pub(crate) fn config(work: &Path, agents: usize, capacity: usize) -> Result<PathBuf> {
    let folder = work.join(format!("config-{agents}-{capacity}"));
    fs::create_dir_all(folder.join("prompts"))?;
    fs::copy("config/prompts/clinic.md", folder.join("prompts/clinic.md"))?;
    let mut text = fs::read_to_string("config/agents.toml")?
        .replace("mon-fri = [", "mon-sun = [")
        .replace("\nclosed = [", "\n# closed = [")
        .replace("# capacity = 1", &format!("capacity = {capacity}"));
    let clinic =
        text[text.find("\n[agents.clinic]").context("the benchmark needs the shipped config")?..].to_owned();
    for other in 1..agents {
        text += &clinic
            .replace("agents.clinic", &format!("agents.other{other}"))
            .replace("+15557654321", &format!("+1555700{other:04}"))
            .replace("agent_123", &format!("other_{other}"));
    }
    fs::write(folder.join("agents.toml"), text)?;
    Ok(folder)
}

/// Stores `bookings` bookings, each by a caller of its own, evenly over the businesses and over the
/// next 750 open mornings. The first is that of the caller in the timed requests.
pub(crate) fn fill(aws: &Aws, config: &Path, bookings: usize) -> Result<()> {
    const WORKING_DAYS: usize = 750;
    let business = Business::new(aws.state.table.clone(), Arc::new(Config::read(config)?), Clock::default());
    let agents: Vec<_> = business.config().agents.values().collect();
    let days = day().series(1.day()).filter(|day| !agents[0].hours.on(*day).is_empty());
    let days: Vec<_> = days.take(WORKING_DAYS).collect();
    tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
        for at in 0..bookings {
            let (agent, nth) = (agents[at % agents.len()], at / agents.len());
            let slot = (nth / WORKING_DAYS % 6) as i8;
            let booking = DeskBooking {
                at: days[nth % WORKING_DAYS].to_datetime(Time::constant(9 + slot / 2, slot % 2 * 30, 0, 0)),
                name: "Ada Example".into(),
                callback: None,
                owner: Phone::parse(
                    &if at == 0 { CALLER.into() } else { format!("+1212{:07}", 2_000_000 + at) },
                    None,
                ),
                wanted: SlotQuery::default(),
                outside_hours: false,
                imported: false,
            };
            ensure!(
                matches!(
                    desk::add_booking(&business, agent, &booking, &Default::default()).await?,
                    AddOutcome::New(_)
                ),
                "booking {at} did not fit"
            );
        }
        Ok(())
    })
}
