//! Keeps the bookings that were outside hours before there were clashes.
//!
//! Earlier releases did not record whether the desk meant a booking to be outside hours. So the first look at
//! a diary keeps each of their bookings as it stands, and only a later change of hours marks it.

use orbit_hooks_backend::random_id;
use orbit_hooks_records::{Error, overwrite};

use super::{
    clash_causes::outside_hours,
    clash_kept::keep_write,
    days::{HORIZON, read_diary},
};
use crate::{bookings::records::KEPT_CLASH, businesses::Businesses, config::Agent};

/// Begins the id of each hold that was placed with clashes in mind. Earlier ids are all hexadecimal digits.
const KNOWS_CLASHES: char = 'k';
const KEEPS_PER_COMMIT: usize = 25;

/// An id for a booking's hold. It tells [`keep_at_upgrade`] to leave the booking alone, however late that runs.
pub(crate) fn new_hold_id() -> String {
    format!("{KNOWS_CLASHES}{}", &random_id()[1..])
}

pub(crate) fn is_from_earlier_release(hold: &str) -> bool {
    !hold.starts_with(KNOWS_CLASHES)
}

/// Keeps the bookings of earlier releases that are outside hours now, once for each business.
/// Returns whether that was still to do.
pub async fn keep_at_upgrade(businesses: &Businesses, agent: &Agent) -> Result<bool, Error> {
    let done = KEPT_CLASH.key(&agent.id, "upgraded");
    if businesses
        .records
        .read::<()>(done.clone())
        .await?
        .value
        .is_some()
    {
        return Ok(false);
    }
    // A pinned clock may be on either side of the real one.
    let clock = businesses.clock();
    let ahead = clock.business().min(clock.real())..clock.business().max(clock.real()) + HORIZON;
    let diary = read_diary(businesses, &agent.id, &ahead).await?;
    let mut writes = Vec::new();
    for hold in diary.holds(&ahead) {
        if hold.confirmation.is_some() && is_from_earlier_release(&hold.id) {
            let causes = outside_hours(agent, &hold.place);
            if !causes.is_empty() {
                writes.push(keep_write(
                    businesses,
                    &agent.id,
                    &hold.id,
                    &hold.place,
                    &causes,
                ));
            }
        }
    }
    // Last, so that a run which is cut short is done again.
    writes.push(overwrite(done, &(), None));
    for batch in writes.chunks(KEEPS_PER_COMMIT) {
        businesses.records.write(batch.to_vec()).await?;
    }
    Ok(true)
}
