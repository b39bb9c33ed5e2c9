//! Copies a calendar's busy times into the diary.

use std::ops::Range;

use futures_util::{StreamExt, TryStreamExt, stream};
use jiff::{SignedDuration, Timestamp, tz::TimeZone};
use orbit_hooks_agent_config::{Agent, Calendar};
use orbit_hooks_records::Error;

use crate::{
    diary::confirmation::Confirmation,
    diary::days::{Hold, edit_diary, read_diary, utc_dates},
    diary::schedule::{last_date, span},
    diary::slot::Slot,
    records::{business::Business, keys},
};

/// Nothing can be booked in a gap this short. Closing them keeps a day's record small.
const SHORTEST_GAP: SignedDuration = SignedDuration::from_mins(5);

/// From the start of today to as far ahead as callers may book. It moves once a day.
pub fn window(business: &Business, agent: &Agent) -> Range<Timestamp> {
    let now = business.clock().business();
    span(agent, agent.time_zone.to_datetime(now).date(), last_date(agent, now))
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
        joined.end = if touches { joined.end.max(next.end) } else { joined.end };
        touches
    });
    let hold = |Range { start, end }: Range<Timestamp>| {
        let id = keys::digest(&[key, &start.to_string(), &end.to_string(), staff.map_or("", String::as_str)])
            [..16]
            .into();
        Hold::time_off(id, Slot { start, end, staff: staff.cloned(), service: None }, Some(key.into()))
    };
    within.into_iter().map(hold).collect()
}

/// Makes `busy` the calendar's busy times in `window`. It writes only the days that differ.
pub async fn copy_busy_times(
    business: &Business,
    (key, agent, staff): (&str, &str, Option<&String>),
    window: &Range<Timestamp>,
    busy: &[Range<Timestamp>],
) -> Result<(), Error> {
    let (wanted, diary) = (holds(key, staff, window, busy), read_diary(business, agent, window).await?);
    let is_its = |hold: &Hold| hold.calendar.as_deref() == Some(key);
    let (mut gaining, mut losing) = (Vec::new(), Vec::new());
    for midnight in utc_dates(window).filter_map(|date| TimeZone::UTC.to_timestamp(date.into()).ok()) {
        let day = midnight..midnight + SignedDuration::from_hours(24);
        let new: Vec<_> = wanted.iter().filter(|hold| hold.overlaps(&day)).cloned().collect();
        let old: Vec<_> =
            diary.holds(&day).into_iter().filter(|hold| is_its(hold)).map(|hold| &hold.id).collect();
        if new.iter().any(|hold| !old.contains(&&hold.id)) {
            gaining.push((day, new));
        } else if old.len() > new.len() {
            losing.push((day, new));
        }
    }
    // In this order, a sync that is cut short leaves too much time busy and never too little.
    for days in [gaining, losing] {
        let edit = |(day, new): (Range<Timestamp>, Vec<Hold>)| async move {
            edit_diary(business, agent, &day, |holds| {
                holds.retain(|hold| !is_its(hold));
                holds.extend(new.iter().cloned());
            })
            .await
        };
        let edits: Vec<_> = days.into_iter().map(edit).collect();
        stream::iter(edits).buffer_unordered(8).try_collect::<()>().await?;
    }
    Ok(())
}

/// A booking that a calendar concerns.
pub struct Booked {
    pub confirmation: Confirmation,
    pub interval: Range<Timestamp>,
}

/// Those that have not ended, however far ahead they are.
pub async fn bookings_for(business: &Business, calendar: &Calendar) -> Result<Vec<Booked>, Error> {
    let now = business.clock().business();
    let ahead = now..now + crate::diary::days::HORIZON;
    let diary = read_diary(business, &calendar.agent, &ahead).await?;
    let holds = diary
        .holds(&ahead)
        .into_iter()
        .filter(|hold| calendar.staff.is_none() || calendar.staff == hold.place.staff);
    Ok(holds
        .filter_map(|hold| {
            Some(Booked { confirmation: hold.confirmation.clone()?, interval: hold.place.interval() })
        })
        .collect())
}
