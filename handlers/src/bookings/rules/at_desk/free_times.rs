//! The times that the desk can offer.

use jiff::{
    Timestamp,
    civil::{Date, Time},
};
use orbit_hooks_records::Error;

use crate::{
    bookings::rules::diary::{
        days::{Diary, read_diary},
        schedule::{DayPlan, span},
        slot::SlotQuery,
    },
    businesses::Businesses,
    config::Agent,
};

/// A start at which a booking fits.
pub(crate) struct FreeTime {
    pub(crate) start: Timestamp,
    /// For as long as the booking lasts, before it takes its own.
    pub(crate) seats_left: Option<usize>,
}

/// The starts on a date of the calendar. `diary` must cover its [`span`].
pub(crate) fn free_times_in(
    agent: &Agent,
    diary: &Diary<'_>,
    date: Date,
    wanted: &SlotQuery,
    now: Timestamp,
) -> Vec<FreeTime> {
    let day = DayPlan::new(agent, wanted, date, diary);
    let places = day
        .slots_from(now)
        .into_iter()
        .filter_map(|(_, fitted)| fitted.ok());
    places
        .map(|place| FreeTime {
            start: place.start,
            seats_left: day.seats_left(&place.interval()),
        })
        .collect()
}

/// The times on `date` at which the desk can make a new booking.
pub async fn free_times(
    businesses: &Businesses,
    agent: &Agent,
    date: Date,
    wanted: &SlotQuery,
) -> Result<Vec<Time>, Error> {
    let diary = read_diary(businesses, &agent.id, &span(agent, date, date)).await?;
    let free = free_times_in(agent, &diary, date, wanted, businesses.clock().business());
    Ok(free
        .iter()
        .map(|it| agent.time_zone.to_datetime(it.start).time())
        .collect())
}
