//! Opening hours as they really are: config's, less the time that the desk has closed.

use std::ops::Range;

use jiff::{Timestamp, civil::Date};
use orbit_hooks_records::Error;

use super::{
    days::{Hold, read_diary},
    slot::Blocks,
};
use crate::{businesses::Businesses, config::Agent, speech::when};

/// The hours of one date.
#[non_exhaustive]
pub(crate) struct OpenHours {
    /// The ranges that open on it, as `09:00-12:00`.
    pub text: Vec<String>,
    closed: Vec<Range<Timestamp>>,
}

impl OpenHours {
    /// `holds` are in order, and cover the date and its night.
    pub(crate) fn of(agent: &Agent, date: Date, holds: &[&Hold]) -> Self {
        // A calendar's busy time stops bookings, but does not say that the doors are shut.
        let whole_business = holds
            .iter()
            .filter(|hold| hold.is_time_off() && hold.place.blocks() == Blocks::Business);
        let closed: Vec<_> = whole_business.map(|hold| hold.place.interval()).collect();
        if closed.is_empty() {
            return Self {
                text: agent.hours.on(date),
                closed,
            };
        }
        let mut open = agent.hours.stretches(&agent.time_zone, date);
        for off in &closed {
            let around = |range: Range<Timestamp>| {
                [
                    range.start..range.end.min(off.start),
                    range.start.max(off.end)..range.end,
                ]
            };
            open = open
                .into_iter()
                .flat_map(around)
                .filter(|range| !range.is_empty())
                .collect();
        }
        let clock = |instant| when::time_text(agent.time_zone.to_datetime(instant).time());
        let text = |range: Range<Timestamp>| {
            format!("{}-{}", clock(range.start), clock(range.end)).replace("-00:00", "-24:00")
        };
        Self {
            text: open.into_iter().map(text).collect(),
            closed,
        }
    }

    /// Whether the desk has closed the whole business at `instant`.
    pub(crate) fn is_blocked(&self, instant: Timestamp) -> bool {
        self.closed.iter().any(|closed| closed.contains(&instant))
    }

    /// As [`is_closed_at`], for an instant on this date.
    pub(crate) fn is_closed_at(&self, agent: &Agent, at: Timestamp) -> bool {
        closed_by_config(agent, at).unwrap_or_else(|| self.is_blocked(at))
    }
}

/// Reads the hours of `date`, and of what is left of the night before. A day with neither needs no read.
pub(crate) async fn open_hours(
    businesses: &Businesses,
    agent: &Agent,
    date: Date,
) -> Result<OpenHours, Error> {
    let zone = &agent.time_zone;
    let mut stretches = agent.hours.stretches(&agent.time_zone, date);
    let night = zone
        .to_timestamp(date.into())
        .ok()
        .zip(zone.to_timestamp(agent.hours.day_start(date)).ok());
    stretches.extend(
        night
            .map(|(midnight, end)| midnight..end)
            .filter(|night| !night.is_empty()),
    );
    let start = stretches.iter().map(|it| it.start).min();
    let end = stretches.iter().map(|it| it.end).max();
    let Some((start, end)) = start.zip(end) else {
        return Ok(OpenHours::of(agent, date, &[]));
    };
    Ok(OpenHours::of(
        agent,
        date,
        &read_diary(businesses, &agent.id, &(start..end))
            .await?
            .holds(&(start..end)),
    ))
}

/// Whether `at` is outside config's hours, or in time that the desk has closed. A business that gives no hours is
/// always open.
pub(crate) async fn is_closed_at(
    businesses: &Businesses,
    agent: &Agent,
    at: Timestamp,
) -> Result<bool, Error> {
    if let Some(is_closed) = closed_by_config(agent, at) {
        return Ok(is_closed);
    }
    let date = agent.time_zone.to_datetime(at).date();
    Ok(open_hours(businesses, agent, date).await?.is_blocked(at))
}

/// `None` within config's hours, where it depends on the diary.
fn closed_by_config(agent: &Agent, at: Timestamp) -> Option<bool> {
    if agent.hours.never_open() {
        return Some(false);
    }
    let date = agent.time_zone.to_datetime(at).date();
    let is_within = agent.hours.around(&agent.time_zone, date).contain(at);
    (!is_within).then_some(true)
}
