//! The real cause of a refused time.

use std::ops::Range;

use jiff::{Timestamp, civil::DateTime};
use orbit_hooks_records::Error;

use super::offer::{free_times, read_days};
use crate::{
    bookings::{self, Blocks, Booking, DayPlan, Reason, SlotKind, SlotQuery},
    config::Hours,
    desk::{notice::counted, visit::Visit},
};

/// Why a booking of `wanted` cannot begin `at`, as words for the form.
pub(super) async fn explain(
    visit: &Visit,
    reason: Reason,
    at: DateTime,
    wanted: &SlotQuery,
    moving: Option<&Booking>,
) -> Result<String, Error> {
    let local = visit.conventions();
    let agent = local.agent;
    let zone = &agent.time_zone;
    let Some(start) = zone
        .to_timestamp(at)
        .ok()
        .filter(|it| zone.to_datetime(*it) == at)
    else {
        return Ok("the clocks skip that time".into());
    };
    if let Some(cause) = reason.cause_in_words(agent, wanted.service(agent)) {
        return Ok(cause);
    }
    let interval = wanted.interval_at(agent, start);
    let date = local.day_of(start);
    let diary = read_days(visit, date, date, moving).await?;
    let holds = diary.holds(&interval);
    let time_off = |staff: Option<&String>| {
        let whose = staff.map_or(Blocks::Business, Blocks::Staff);
        let hold = holds
            .iter()
            .find(|it| it.is_time_off() && it.place.blocks() == whose)?;
        Some(local.period(&hold.place.interval()))
    };
    // The hours that it would begin in and run out of.
    let overrun = |hours: &Hours| -> Option<Range<Timestamp>> {
        let around = hours.around(zone, date);
        let mut stretches = around.stretches().iter();
        stretches
            .find(|it| it.contains(&start) && it.end < interval.end)
            .cloned()
    };
    let too_long = |hours: Range<Timestamp>, what_ends: &str| {
        if wanted.kind(agent) != SlotKind::Appointment {
            return format!(
                "it runs past {}, when {what_ends}",
                local.time_of(hours.end)
            );
        }
        let minutes = wanted.length(agent).as_mins();
        let mut cause = format!(
            "a booking of {minutes} minutes would run past {}, when {what_ends}",
            local.time_of(hours.end)
        );
        let free = free_times(visit, &diary, date, wanted);
        if let Some(last) = free.iter().rfind(|it| it.place.start < start) {
            cause += &format!(
                ". The last time that fits is {}",
                local.time_of(last.place.start)
            );
        }
        cause
    };

    let chosen = wanted
        .staff
        .as_ref()
        .and_then(|key| agent.staff().get_key_value(key));
    Ok(match (reason, chosen) {
        (Reason::TooSoon, _) => format!("{} has passed", local.moment(start)),
        (Reason::DayFull, _) => bookings::DAY_IS_FULL.into(),
        (Reason::Closed | Reason::NotASlot | Reason::NotOffered | Reason::TooFarAhead, _) => {
            match (time_off(None), overrun(&agent.hours)) {
                (Some(period), _) => format!("the business has time off then: {period}"),
                (None, Some(hours)) => too_long(hours, "the business closes"),
                (None, None) => "the business is closed then".into(),
            }
        }
        (Reason::StaffAway, Some((key, staff))) => {
            match (time_off(Some(key)), overrun(&staff.hours)) {
                _ if !wanted.suits(agent, key) => {
                    format!("{} does not offer that service", staff.name)
                }
                (Some(period), _) => format!("{} has time off then: {period}", staff.name),
                (None, Some(hours)) => too_long(hours, &format!("{} stops work", staff.name)),
                (None, None) => format!("{} does not work then", staff.name),
            }
        }
        (Reason::StaffAway, None) => {
            let able = agent
                .staff()
                .iter()
                .filter(|(key, _)| wanted.suits(agent, key) && time_off(Some(key)).is_none());
            match able
                .filter_map(|(_, staff)| overrun(&staff.hours))
                .max_by_key(|it| it.end)
            {
                Some(hours) => too_long(hours, "the last who could take it stops work"),
                None => {
                    "everyone who could take it has time off then, or does not work then".into()
                }
            }
        }
        (Reason::Taken | Reason::Full | Reason::Short(_) | Reason::SessionCancelled, _) => {
            match DayPlan::new(agent, wanted, at.date(), &diary).seats_left(&interval) {
                Some(left) if left < wanted.party_size.unwrap_or(1) as usize => {
                    format!(
                        "there is no room at that time, with {} left",
                        counted(left, "seat")
                    )
                }
                _ => "there is no room at that time".into(),
            }
        }
    })
}
