//! `find_times` at its worst: a large business that is booked solid for four weeks, but for their last day.

use std::{
    fs,
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Error, Result, ensure};
use jiff::ToSpan;
use orbit_hooks_handlers::{
    Businesses, Config,
    bookings::{self, AddOutcome, DeskBooking, SlotQuery},
};
use orbit_hooks_records::Clock;

use crate::{
    aws::Aws,
    data,
    jobs::{SEARCHED_DAYS, day},
};

const STAFF: usize = 10;
const RESOURCES: usize = 5;

/// Each service needs one of the resources, of which there are enough to keep all of the staff busy.
pub(crate) fn config(work: &Path) -> Result<PathBuf> {
    let folder = data::config(work, 1, STAFF, false)?;
    let mut text = fs::read_to_string(folder.join("agents.toml"))?;
    for at in 0..STAFF {
        text += &format!("[agents.clinic.staff.vet{at}]\n");
    }
    for at in 0..RESOURCES {
        text += &format!(
            "[agents.clinic.resources.room{at}]\ncount = {}\n",
            STAFF / RESOURCES
        );
        text +=
            &format!("[agents.clinic.services.service{at}]\nminutes = 30\nneeds = ['room{at}']\n");
    }
    fs::write(folder.join("agents.toml"), text)?;
    Ok(folder)
}

/// Returns how many bookings it stored.
pub(crate) async fn fill(aws: &Aws, config: &Path) -> Result<usize> {
    let businesses = Businesses::new(
        aws.state.table.clone(),
        Arc::new(Config::read(config)?),
        Clock::default(),
    );
    let agent = &businesses.config().agents["clinic"];
    let mut count = 0;
    for date in day().series(1.day()).take(SEARCHED_DAYS - 1) {
        for time in bookings::free_times(&businesses, agent, date, &SlotQuery::default()).await? {
            for at in 0..STAFF {
                let service = format!("service{}", at % RESOURCES);
                let booking = DeskBooking {
                    at: date.to_datetime(time),
                    name: format!("Ada {}", char::from(b'a' + at as u8).to_string().repeat(4)),
                    owner: None,
                    callback: None,
                    wanted: SlotQuery::named(agent, None, Some(&service)).map_err(Error::msg)?,
                    outside_hours: false,
                    imported: false,
                };
                let added =
                    bookings::add_booking(&businesses, agent, &booking, &Default::default())
                        .await?;
                ensure!(
                    matches!(added, AddOutcome::New(_)),
                    "booking {count} did not fit"
                );
                count += 1;
            }
        }
    }
    Ok(count)
}
