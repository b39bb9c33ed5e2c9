//! The occurrences of the events that share one `UID`.
//!
//! Rules are expanded on the wall clock and then placed in the zone, so 09:00 stays 09:00 over a clock change.

use std::{collections::BTreeMap, ops::Range};

use calcard::icalendar::ICalendarRecurrenceRule;
use chrono::TimeZone as _;
use jiff::{SignedDuration, Timestamp, civil::DateTime, tz::TimeZone};
use rrule::{RRule, Tz, Unvalidated};

use super::{
    event::{Event, Length, Moment},
    zones::Zones,
};
use crate::calendars::providers::snapshot::MAX_BUSY_TIMES;

/// From an event's first occurrence to the end of the window. A daily event takes 270 years to reach it.
const MAX_OCCURRENCES_OF_ONE: usize = 100_000;

/// Whether `named`, from an `EXDATE` or a `RECURRENCE-ID`, means the occurrence that starts at `start`.
fn names(named: &Moment, start: &Moment) -> bool {
    match (named.is_date, start.is_date) {
        (false, false) => named.instant() == start.instant(),
        // Some programs give an all-day occurrence as its midnight in UTC.
        (false, true) => named.instant() == start.instant() || named.wall == start.wall,
        (true, _) => named.wall.date() == start.wall.date(),
    }
}

/// Whether an occurrence comes after a rule's `UNTIL`. RFC 5545 wants both to be dates or both to be times,
/// and does not say what a mixture means. It then stands if it does by any usual reading.
fn is_after(start: &Moment, until: &Moment, zones: &Zones) -> bool {
    let date = start.wall.date();
    match (start.is_date, until.is_date) {
        (false, false) => start.instant() > until.instant(),
        // Outlook gives the last day as its midnight in the owner's zone, written in UTC.
        (true, false) => {
            date > until.wall.date()
                && start.instant() > until.instant()
                && zones
                    .all()
                    .all(|zone| until.as_midnight_in(zone).is_none_or(|last| date > last))
        }
        (_, true) => date > until.wall.date(),
    }
}

/// The starts that one rule gives, up to `last`.
fn starts(
    rule: &ICalendarRecurrenceRule,
    first: &Moment,
    last: Timestamp,
    zones: &Zones,
    budget: &mut usize,
) -> Result<Vec<Moment>, &'static str> {
    let unreadable = "its rule for repeating cannot be read";
    // The crate refuses several forms of UNTIL that real calendars have, so that is applied here.
    let until = rule
        .until
        .as_ref()
        .map(|until| Moment::of(until, &first.zone).ok_or(unreadable))
        .transpose()?;
    let bare: RRule<Unvalidated> = ICalendarRecurrenceRule {
        until: None,
        ..rule.clone()
    }
    .to_string()
    .parse()
    .map_err(|_| unreadable)?;
    let seconds = TimeZone::UTC
        .to_timestamp(first.wall)
        .map_err(|_| unreadable)?
        .as_second();
    let set = bare
        .build(
            Tz::UTC
                .timestamp_opt(seconds, 0)
                .single()
                .ok_or(unreadable)?,
        )
        .map_err(|_| unreadable)?
        .limit();
    let mut starts = Vec::new();
    for occurrence in &set {
        let Ok(wall) =
            Timestamp::from_second(occurrence.timestamp()).map(|it| TimeZone::UTC.to_datetime(it))
        else {
            break;
        };
        let start = Moment {
            wall,
            ..first.clone()
        };
        let is_over = until
            .as_ref()
            .is_some_and(|until| is_after(&start, until, zones));
        if is_over || start.instant() > last {
            break;
        }
        if starts.len() == MAX_OCCURRENCES_OF_ONE || *budget == 0 {
            return Err("it repeats too often");
        }
        *budget -= 1;
        starts.push(start);
    }
    Ok(starts)
}

/// How far an event that changes "this and future" occurrences moves them, on the wall clock of `zone`.
fn shift(change: &Event<'_>, from: &Moment, zone: &TimeZone) -> SignedDuration {
    zone.to_datetime(change.start.instant())
        .duration_since(zone.to_datetime(from.instant()))
}

fn occurrences(
    master: &Event<'_>,
    changes: &[&Event<'_>],
    window: &Range<Timestamp>,
    zones: &Zones,
    budget: &mut usize,
) -> Result<Vec<Range<Timestamp>>, &'static str> {
    let zone = &master.start.zone;
    let mut onward: Vec<_> = changes
        .iter()
        .filter_map(|it| {
            it.replaces
                .as_ref()
                .filter(|(_, onward)| *onward)
                .map(|(from, _)| (from, *it))
        })
        .collect();
    onward.sort_by_key(|(from, _)| from.instant());
    // Occurrences after the window can have been moved back into it.
    let back = onward
        .iter()
        .map(|(from, change)| -shift(change, from, zone))
        .fold(SignedDuration::ZERO, Ord::max);
    // Travel time and a start that is read in another zone can reach back into it too.
    let early = master
        .start
        .instant()
        .duration_since(master.busy_time(&master.start, None).start);
    let early = onward
        .iter()
        .map(|(_, change)| change.travel)
        .fold(early, Ord::max);
    let last = window.end.checked_add(back + early).unwrap_or(window.end);
    let mut all: Vec<(Moment, Option<Length>)> = vec![(master.start.clone(), None)];
    for rule in &master.rules {
        all.extend(
            starts(rule, &master.start, last, zones, budget)?
                .into_iter()
                .map(|start| (start, None)),
        );
    }
    all.extend(
        master
            .extra
            .iter()
            .cloned()
            .map(|(extra, length)| match extra.is_date {
                true => (
                    Moment {
                        wall: extra.wall.date().to_datetime(master.start.wall.time()),
                        ..master.start.clone()
                    },
                    length,
                ),
                false => (extra, length),
            }),
    );
    let all: BTreeMap<_, _> = all
        .into_iter()
        .map(|(start, length)| (start.instant(), (start, length)))
        .collect();
    let interval = |(start, length): (Moment, Option<Length>)| {
        let (moved, source) = match onward
            .iter()
            .rfind(|(from, _)| from.instant() < start.instant())
        {
            Some((from, change)) => {
                let wall: DateTime = start.wall.saturating_add(shift(change, from, zone));
                (
                    Moment {
                        wall,
                        ..start.clone()
                    },
                    *change,
                )
            }
            None => (start.clone(), master),
        };
        let interval = source.busy_time(&moved, length);
        let mut exceptions = master.excluded.iter().chain(
            changes
                .iter()
                .filter_map(|it| Some(&it.replaces.as_ref()?.0)),
        );
        (source.is_busy && overlaps(&interval, window) && !exceptions.any(|it| names(it, &start)))
            .then_some(interval)
    };
    Ok(all.into_values().filter_map(interval).collect())
}

pub(super) fn overlaps(interval: &Range<Timestamp>, window: &Range<Timestamp>) -> bool {
    interval.start < window.end && window.start < interval.end && !interval.is_empty()
}

/// `budget` is how many more occurrences the whole calendar may have.
pub(super) fn busy_times(
    events: &[Event<'_>],
    window: &Range<Timestamp>,
    zones: &Zones,
    budget: &mut usize,
) -> Result<Vec<Range<Timestamp>>, &'static str> {
    if !events.iter().any(|event| event.is_busy) {
        return Ok(Vec::new());
    }
    // A file can hold several versions of one event, and the highest SEQUENCE is the current one.
    let replaced = |event: &Event<'_>| event.replaces.as_ref().map(|(moment, _)| moment.instant());
    let mut newest = BTreeMap::new();
    for event in events {
        newest
            .entry(replaced(event))
            .and_modify(|it: &mut i64| *it = event.sequence.max(*it))
            .or_insert(event.sequence);
    }
    let current = events
        .iter()
        .filter(|event| newest[&replaced(event)] == event.sequence);
    let (changes, masters): (Vec<_>, Vec<_>) = current.partition(|event| event.replaces.is_some());
    let mut busy = Vec::new();
    for master in &masters {
        busy.extend(occurrences(master, &changes, window, zones, budget)?);
    }
    if busy.len() > MAX_BUSY_TIMES / 2 {
        return Err("it repeats too often");
    }
    let is_deleted = |from: &Moment| {
        masters
            .iter()
            .flat_map(|master| &master.excluded)
            .any(|it| names(it, from))
    };
    let standing = changes.iter().filter(|it| {
        it.is_busy
            && !it
                .replaces
                .as_ref()
                .is_some_and(|(from, _)| is_deleted(from))
    });
    busy.extend(
        standing
            .map(|it| it.busy_time(&it.start, None))
            .filter(|interval| overlaps(interval, window)),
    );
    busy.sort_by_key(|interval| (interval.start, interval.end));
    busy.dedup();
    Ok(busy)
}
