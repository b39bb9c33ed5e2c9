//! Looks through several days for free times: "the earliest", or "any afternoon next week".

use std::collections::BTreeMap;

use futures_util::future::try_join;
use jiff::{
    SignedDuration, ToSpan,
    civil::{Date, Time},
};
use orbit_hooks_records::Error;

use super::{
    day_offer::{MAX_SLOTS, Offered, spread},
    days::read_diary,
    schedule::{DayPlan, last_date, span},
    slot::{SlotKind, SlotQuery},
};
use crate::{businesses::Businesses, config::Agent};

/// How many days the offered times come from, at most.
const DAYS_OFFERED: usize = 3;

/// How many days one read of the diary covers. A business with many bookings at once has larger days.
pub(crate) fn days_per_read(agent: &Agent) -> i64 {
    if agent.capacity() > 4 { 14 } else { 31 }
}

/// Where to look. A time after midnight counts as late on the evening that it belongs to.
#[derive(Default)]
#[non_exhaustive]
pub(crate) struct Search {
    /// Today by default.
    pub from: Option<Date>,
    /// As far as one search goes, by default.
    pub to: Option<Date>,
    /// The earliest start. Midnight sets no limit, unless `before` is later in the same night.
    pub after: Option<Time>,
    /// Every start is earlier than this.
    pub before: Option<Time>,
}

/// What a [`Search`] found.
#[non_exhaustive]
pub(crate) struct Found {
    /// Up to five. The first is the earliest, and the others are spread out.
    pub times: Vec<(Date, Offered)>,
    /// The first day that was searched.
    pub from: Date,
    /// The last one. It is before `from` where callers may not book that far ahead.
    pub to: Date,
    /// Whether days after `to` were asked for, and can be booked.
    pub more_days: bool,
}

/// How long after the start of its business day a time of day is.
fn into_day(agent: &Agent, from: Date, time: Time) -> SignedDuration {
    let night_ends = from
        .series(1.day())
        .take(8)
        .map(|date| agent.hours.day_start(date).time())
        .max();
    let is_night = night_ends.is_some_and(|end| time <= end);
    time.duration_since(Time::midnight())
        + SignedDuration::from_hours(if is_night { 24 } else { 0 })
}

/// Searches a bounded number of days, in two reads side by side.
pub(crate) async fn find_times(
    businesses: &Businesses,
    agent: &Agent,
    search: &Search,
    wanted: &SlotQuery,
) -> Result<Found, Error> {
    let now = businesses.clock().business();
    let days = days_per_read(agent);
    let today = agent.time_zone.to_datetime(now).date();
    let limit = last_date(agent, now);
    let from = search.from.unwrap_or(today).max(today);
    let asked_to = search.to.unwrap_or(limit).min(limit);
    let mut to = asked_to.min(from.saturating_add((2 * days - 1).days()));
    // The day after the last holds the end of its night.
    let middle = from.saturating_add(days.days());
    let last = to.saturating_add(1.day()).min(limit);
    let read = async |first: Date, last: Date| {
        let interval = if first <= last {
            span(agent, first, last)
        } else {
            now..now
        };
        read_diary(businesses, &agent.id, &interval).await
    };
    let diaries = try_join(
        read(from, middle.min(last)),
        read(middle.saturating_add(1.day()), last),
    )
    .await?;

    let before = search.before.map(|time| into_day(agent, from, time));
    // Midnight is the start of the day, unless the search ends later that night, as in 00:00 to 02:00.
    let ends_at_night = before.is_some_and(|before| before > SignedDuration::from_hours(24));
    let after = match search.after {
        Some(time) if time != Time::midnight() || ends_at_night => {
            Some(into_day(agent, from, time))
        }
        _ => None,
    };
    let mut by_day: BTreeMap<Date, Vec<(Date, Offered)>> = BTreeMap::new();
    for date in from.series(1.day()).take_while(|date| *date <= last) {
        let diary = if date <= middle {
            &diaries.0
        } else {
            &diaries.1
        };
        let plan = DayPlan::new(agent, wanted, date, diary);
        for place in plan.free(now) {
            let wall = agent.time_zone.to_datetime(place.start);
            let day = agent.hours.night_of(wall).unwrap_or(date);
            let since = wall.duration_since(day.into());
            // A window is in the afternoon if any of it is.
            let latest = match place.kind {
                SlotKind::Window => {
                    since + place.end.duration_since(place.start) - SignedDuration::from_mins(1)
                }
                _ => since,
            };
            // What is left of last night counts as today, for someone who asks for the earliest.
            let in_range = day <= to && (day >= from || search.from.is_none());
            if in_range
                && after.is_none_or(|after| latest >= after)
                && before.is_none_or(|before| since < before)
            {
                by_day
                    .entry(day)
                    .or_default()
                    .push((date, plan.offered(&place)));
            }
        }
        // Where this evening runs past midnight, the rest of it is among the next date's times.
        let is_open_late =
            agent.hours.day_start(date.saturating_add(1.day())).time() != Time::midnight();
        let searched = if is_open_late {
            date.saturating_sub(1.day())
        } else {
            date
        };
        let enough = by_day.range(..date).count() >= DAYS_OFFERED
            && by_day
                .range(..=searched)
                .map(|(_, times)| times.len())
                .sum::<usize>()
                >= MAX_SLOTS;
        let is_late = wanted
            .search_until
            .is_some_and(|until| tokio::time::Instant::now() >= until);
        if searched >= from && (enough || is_late) {
            to = to.min(searched);
            by_day.retain(|day, _| *day <= to);
            break;
        }
        // A deadline can only interrupt work that gives way.
        tokio::task::yield_now().await;
    }
    Ok(Found {
        times: choose(&by_day.into_values().collect::<Vec<_>>()),
        from,
        to,
        more_days: to < asked_to,
    })
}

/// Shares the five out among the first days, and takes more days only where those have too few times.
fn choose<T: Copy>(days: &[Vec<T>]) -> Vec<T> {
    let (first, others) = days.split_at(DAYS_OFFERED.min(days.len()));
    let turns = (0..MAX_SLOTS)
        .flat_map(|turn| (0..first.len()).filter(move |day| turn < first[*day].len()));
    let turns: Vec<_> = turns.take(MAX_SLOTS).collect();
    let shares = first
        .iter()
        .enumerate()
        .flat_map(|(day, times)| spread(times, turns.iter().filter(|it| **it == day).count()));
    shares
        .chain(others.iter().flatten().copied())
        .take(MAX_SLOTS)
        .collect()
}
