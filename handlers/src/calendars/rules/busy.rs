//! Copies a calendar's busy times into the diary.

use std::ops::Range;

use futures_util::{StreamExt, TryStreamExt, stream};
use jiff::{SignedDuration, Timestamp, civil::Date, tz::TimeZone};
use orbit_hooks_records::{Error, keys::digest};

use crate::{
    bookings::{Hold, Slot, edit_diary, last_date, read_diary, span, utc_dates},
    businesses::Businesses,
    config::Agent,
};

/// Nothing can be booked in a gap this short. Closing them keeps a day's record small.
const SHORTEST_GAP: SignedDuration = SignedDuration::from_mins(5);

/// From the start of today to as far ahead as callers may book. It moves once a day.
pub fn window(businesses: &Businesses, agent: &Agent) -> Range<Timestamp> {
    let now = businesses.clock().business();
    span(
        agent,
        agent.time_zone.to_datetime(now).date(),
        last_date(agent, now),
    )
}

fn holds(
    key: &str,
    staff: Option<&String>,
    window: &Range<Timestamp>,
    busy: &[Range<Timestamp>],
) -> Vec<Hold> {
    let mut within: Vec<_> = busy
        .iter()
        .map(|it| it.start.max(window.start)..it.end.min(window.end))
        .filter(|it| !it.is_empty())
        .collect();
    within.sort_by_key(|interval| interval.start);
    within.dedup_by(|next, joined| {
        let touches = next.start < joined.end + SHORTEST_GAP;
        joined.end = if touches {
            joined.end.max(next.end)
        } else {
            joined.end
        };
        touches
    });
    let hold = |Range { start, end }: Range<Timestamp>| {
        let id = digest(&[
            key,
            &start.to_string(),
            &end.to_string(),
            staff.map_or("", String::as_str),
        ])[..16]
            .into();
        Hold::time_off(
            id,
            Slot {
                staff: staff.cloned(),
                ..Slot::during(start..end)
            },
            Some(key.into()),
        )
    };
    within.into_iter().map(hold).collect()
}

/// How much of a calendar was read.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reading {
    Whole,
    /// What was not read may be any of the times that were busy before, so none of those is freed.
    Partial,
}

/// Makes `busy` the calendar's busy times in `window`, and writes only the days that differ. Returns the UTC
/// dates whose records are too full to hold them.
pub(crate) async fn copy_busy_times(
    businesses: &Businesses,
    (key, agent, staff): (&str, &str, Option<&String>),
    window: &Range<Timestamp>,
    busy: &[Range<Timestamp>],
    reading: Reading,
) -> Result<Vec<Date>, Error> {
    let diary = read_diary(businesses, agent, window).await?;
    let is_its = |hold: &Hold| hold.calendar.as_deref() == Some(key);
    let mut busy = busy.to_vec();
    let mut wanted = Vec::new();
    if reading == Reading::Partial {
        for hold in diary.holds(window).into_iter().filter(|hold| is_its(hold)) {
            if hold.place.staff.as_ref() == staff {
                busy.push(hold.place.interval());
            } else {
                wanted.push(hold.clone());
            }
        }
    }
    wanted.extend(holds(key, staff, window, &busy));

    let mut gaining = Vec::new();
    let mut losing = Vec::new();
    for midnight in
        utc_dates(window).filter_map(|date| TimeZone::UTC.to_timestamp(date.into()).ok())
    {
        let day = midnight..midnight + SignedDuration::from_hours(24);
        let new: Vec<_> = wanted
            .iter()
            .filter(|hold| hold.overlaps(&day))
            .cloned()
            .collect();
        let old: Vec<_> = diary
            .holds(&day)
            .into_iter()
            .filter(|hold| is_its(hold))
            .map(|hold| &hold.id)
            .collect();
        if new.iter().any(|hold| !old.contains(&&hold.id)) {
            gaining.push((day, new));
        } else if old.len() > new.len() {
            losing.push((day, new));
        }
    }
    let mut full = Vec::new();
    // In this order, a sync that is cut short leaves too much time busy and never too little.
    for days in [gaining, losing] {
        let edits: Vec<_> = days
            .into_iter()
            .map(|(day, new)| replace_day(businesses, key, agent, day, new))
            .collect();
        let outcomes: Vec<_> = stream::iter(edits)
            .buffer_unordered(8)
            .try_collect()
            .await?;
        full.extend(outcomes.into_iter().flatten());
    }
    full.sort();
    Ok(full)
}

/// Gives one UTC day a calendar's `new` holds. Returns its date if they do not fit.
async fn replace_day(
    businesses: &Businesses,
    key: &str,
    agent: &str,
    day: Range<Timestamp>,
    new: Vec<Hold>,
) -> Result<Option<Date>, Error> {
    let write = |new: Vec<Hold>| {
        edit_diary(businesses, agent, &day, move |holds| {
            holds.retain(|hold| hold.calendar.as_deref() != Some(key));
            holds.extend(new.iter().cloned());
        })
    };
    match write(new.clone()).await {
        Err(Error::TooLarge(_)) => {}
        other => return other.map(|()| None),
    }
    // The day may still have room for a booking. One hold over all of its busy time is smaller than that.
    let start = new
        .iter()
        .map(|hold| hold.place.start)
        .min()
        .unwrap_or(day.start);
    let end = new
        .iter()
        .map(|hold| hold.place.end)
        .max()
        .unwrap_or(day.start);
    let staff = new.last().and_then(|hold| hold.place.staff.as_ref());
    match write(holds(key, staff, &day, &[Range { start, end }])).await {
        Ok(()) | Err(Error::TooLarge(_)) => Ok(utc_dates(&day).next()),
        Err(error) => Err(error),
    }
}
