//! The day and the week.

use std::{collections::BTreeMap, ops::Range};

use futures_util::future::{try_join_all, try_join3};
use jiff::{SignedDuration, Timestamp, ToSpan, civil::Date};
use orbit_hooks_records::Error;
use serde_json::{Value, json};

use super::{cards, conventions::Conventions, page::Page, typed::sentence, visit::Visit};
use crate::{
    bookings::{self, Clashes, Overview, Slot},
    calendars, messages,
    speech::when,
};

/// Keeps a page well under Lambda's 6 MB.
const MAX_IN_A_DAY: usize = 2000;
const MAX_IN_A_DAY_OF_THE_WEEK: usize = 16;
const MESSAGES_IN_VIEW: usize = 5;
const LOOK_AHEAD: SignedDuration = SignedDuration::from_hours(31 * 24);

/// Every card of one day with its place, by time and then by name. Closed time has no name, so it comes first.
fn in_order<'a>(
    local: &Conventions<'_>,
    found: &'a Overview,
    clashes: &Clashes,
    day: &Range<Timestamp>,
) -> Vec<(&'a Slot, Value)> {
    let closed = |label, places: &'a [Slot]| {
        places
            .iter()
            .map(move |place| (place, cards::closed(local, label, place, day)))
    };
    let bookings = found
        .bookings
        .iter()
        .map(|booking| (&booking.place, cards::booking(local, booking, clashes)));
    let mut all: Vec<_> = closed("Time off", &found.time_off)
        .chain(closed("Busy in calendar", &found.busy))
        .chain(bookings)
        .collect();
    all.sort_by_cached_key(|(place, card)| {
        (
            place.start.max(day.start),
            card["name"].as_str().map(str::to_lowercase),
        )
    });
    all
}

fn opening_hours(local: &Conventions<'_>, date: Date) -> Vec<String> {
    let written = |text: &str| when::time(text).map_or("midnight".into(), |time| local.time(time));
    let ranges = local.agent.hours.on(date);
    ranges
        .iter()
        .filter_map(|range| range.split_once('-'))
        .map(|(from, to)| format!("{} to {}", written(from), written(to)))
        .collect()
}

/// A row for each time at which something starts, and a column for each member of staff.
fn table(
    visit: &Visit,
    local: &Conventions<'_>,
    found: &Overview,
    clashes: &Clashes,
    day: &Range<Timestamp>,
) -> Value {
    let staff = local.agent.staff();
    let column_of = |place: &Slot| {
        staff
            .keys()
            .position(|key| Some(key) == place.staff.as_ref())
            .unwrap_or(staff.len())
    };
    let mut columns: Vec<_> = staff.values().map(|it| it.name.as_str()).collect();
    if staff.is_empty()
        || found
            .bookings
            .iter()
            .any(|booking| column_of(&booking.place) == staff.len())
    {
        columns.push(if staff.is_empty() {
            "Bookings"
        } else {
            "Unassigned"
        });
    }
    let mut rows: BTreeMap<_, Vec<Vec<Value>>> = BTreeMap::new();
    for (place, mut card) in in_order(local, found, clashes, day) {
        let for_one = card.get("closed").is_none() || column_of(place) < staff.len();
        let cells = rows
            .entry((place.start.max(day.start), for_one))
            .or_insert_with(|| vec![Vec::new(); if for_one { columns.len() } else { 1 }]);
        card["past"] = (place.end <= visit.now()).into();
        cells[if for_one { column_of(place) } else { 0 }].push(card);
    }
    let rows = rows.into_iter().map(|((start, _), cells)| {
        let from_before =
            start == day.start && cells.iter().flatten().all(|card| card.get("closed").is_some());
        json!({ "time": if from_before { String::new() } else { local.time_of(start) }, "cells": cells })
    });
    json!({ "columns": columns, "rows": rows.collect::<Vec<_>>() })
}

/// What the business's calendars disagree about, and which of them are out of date.
async fn calendar_notices(visit: &Visit) -> Result<Vec<Value>, Error> {
    let businesses = &visit.businesses;
    let local = visit.conventions();
    let keys: Vec<_> = businesses
        .config()
        .calendars()
        .values()
        .filter(|it| it.agent == local.agent.id)
        .map(|it| it.key.as_str())
        .collect();
    if keys.is_empty() {
        return Ok(Vec::new());
    }
    let mut reads = Vec::new();
    keys.iter()
        .for_each(|key| reads.push(calendars::conflicts(businesses, key)));
    let conflicts = try_join_all(reads).await?.concat().into_iter().map(|it| {
        json!({ "confirmation": it.confirmation, "moment": local.moment(it.start), "text": it.description() })
    });
    let conflicts: Vec<_> = conflicts.collect();
    let stale = calendars::statuses(businesses)
        .await?
        .into_iter()
        .filter(|it| {
            keys.contains(&&*it.calendar)
                && (it.error.is_some() || it.is_stale(businesses.clock().real()))
        });
    let stale = stale.map(|it| {
let key = &it.calendar;
let since = local.moment(it.stale_since());
let why = it.why_stale();
        json!({ "text": format!("The calendar “{key}” may be out of date. It has not synced in full since {since}: {why}.") })
    });
    Ok(stale.chain(conflicts).collect())
}

pub(super) async fn day(visit: Visit) -> Page {
    let businesses = &visit.businesses;
    let agent = visit.agent();
    let local = visit.conventions();
    let date = visit.date();
    let day = local.whole_day(date);
    let (found, mut messages, notices) = try_join3(
        bookings::overview(businesses, agent, &day, None, MAX_IN_A_DAY),
        messages::messages(businesses, agent),
        calendar_notices(&visit),
    )
    .await?;
    messages.retain(|message| message.done_at.is_none());
    let next = match found.booking_count {
        0 => bookings::overview(businesses, agent, &(day.end..day.end + LOOK_AHEAD), None, 1)
            .await?
            .bookings
            .pop(),
        _ => None,
    };
    let next = visit.card(next.as_ref()).await?;
    let clashes = visit.clashes(&found.bookings).await?;
    let clash_count = found
        .bookings
        .iter()
        .filter_map(|booking| clashes.of(booking))
        .count();
    let guests: u32 = found
        .bookings
        .iter()
        .map(|booking| booking.party_size)
        .sum();
    visit.page("day.html", json!({
        "date": date, "title": local.long_date(date), "earlier": date - 1.day(), "later": date + 1.day(),
        "hours": opening_hours(&local, date),
        "count": found.booking_count, "shown": found.bookings.len(), "guests": agent.booking().max_party_size().map(|_| guests),
        "table": table(&visit, &local, &found, &clashes, &day), "clash_count": clash_count,
        "full": found.is_full.then(|| sentence(bookings::DAY_IS_FULL)),
        "next": next,
        "messages": messages.iter().take(MESSAGES_IN_VIEW).map(|it| cards::message(&local, it)).collect::<Vec<_>>(),
        "message_count": messages.len(),
        "notices": notices,
    }))
}

pub(super) async fn week(visit: Visit) -> Page {
    let local = visit.conventions();
    let date = visit.date();
    let monday = date - i64::from(date.weekday().to_monday_zero_offset()).days();
    let mut days = Vec::new();
    for date in monday.series(1.day()).take(7) {
        let (visit, local, day) = (&visit, &local, local.whole_day(date));
        days.push(async move {
            let found = bookings::overview(&visit.businesses, local.agent, &day, None, MAX_IN_A_DAY_OF_THE_WEEK).await?;
            let clashes = visit.clashes(&found.bookings).await?;
            Ok::<_, Error>(json!({
                "date": date, "title": local.short_date(date), "is_closed": local.agent.hours.on(date).is_empty(),
                "cards": in_order(local, &found, &clashes, &day).into_iter().map(|(_, card)| card).collect::<Vec<_>>(),
                "count": found.booking_count, "more": found.booking_count.saturating_sub(MAX_IN_A_DAY_OF_THE_WEEK),
            }))
        });
    }
    let days = try_join_all(days).await?;
    let title = format!(
        "{} to {}",
        local.short_date(monday),
        local.short_date(monday + 6.days())
    );
    visit.page("week.html", json!({ "date": date, "title": title, "earlier": date - 7.days(), "later": date + 7.days(), "days": days }))
}
