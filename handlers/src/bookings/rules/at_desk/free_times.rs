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
        slot::{Slot, SlotKind, SlotQuery},
    },
    businesses::Businesses,
    config::Agent,
};

/// Where a booking fits.
pub(crate) struct FreeTime {
    pub(crate) place: Slot,
    /// What is left before the booking takes its own: how many, and of what.
    pub(crate) left: Option<(usize, &'static str)>,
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
    let free_time = |place: Slot| {
        let left = match place.kind {
            SlotKind::Appointment => day.seats_left(&place.interval()).map(|left| (left, "seat")),
            // Without a name, it would be what one member of staff has left.
            SlotKind::Window if place.staff != wanted.staff => None,
            SlotKind::Window => day.jobs_left(&place).map(|left| (left, "job")),
            SlotKind::Class => day.free_places(&place).map(|left| (left as usize, "place")),
        };
        FreeTime { place, left }
    };
    places.map(free_time).collect()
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
        .map(|it| agent.time_zone.to_datetime(it.place.start).time())
        .collect())
}
