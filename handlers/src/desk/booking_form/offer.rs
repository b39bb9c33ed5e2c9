//! The free times that the form offers.

use jiff::{
    ToSpan,
    civil::{Date, DateTime},
};
use orbit_hooks_records::Error;
use serde_json::{Value, json};

use super::entered::{Wanted, chosen_time};
use crate::{
    bookings::{self, Booking, Diary, FreeTime, SlotKind, SlotQuery},
    desk::{
        notice::counted,
        typed::{Typed, sentence},
        visit::Visit,
    },
    speech::when,
};

const NEAREST_TIMES: usize = 4;
/// How far to look for a day with room, where the chosen one has none.
const DAYS_AHEAD: i64 = 14;

/// The diary for these dates and the night of the last, without the booking that is `moving`.
pub(super) async fn read_days<'a>(
    visit: &'a Visit,
    first: Date,
    last: Date,
    moving: Option<&Booking>,
) -> Result<Diary<'a>, Error> {
    let agent = visit.agent();
    let span = bookings::span(agent, first, last + 1.day());
    let mut diary = bookings::read_diary(&visit.businesses, &agent.id, &span).await?;
    if let Some(booking) = moving {
        diary.forget(&booking.hold);
    }
    Ok(diary)
}

/// The free times of `date` and its night.
pub(super) fn free_times(
    visit: &Visit,
    diary: &Diary<'_>,
    date: Date,
    wanted: &SlotQuery,
) -> Vec<FreeTime> {
    let day = visit.conventions().whole_day(date);
    let on = |date| bookings::free_times_in(visit.agent(), diary, date, wanted, visit.now());
    let mut times: Vec<_> = [date, date + 1.day()].into_iter().flat_map(on).collect();
    times.retain(|it| day.contains(&it.place.start));
    times
}

async fn next_with_room(
    visit: &Visit,
    after: Date,
    wanted: &SlotQuery,
    moving: Option<&Booking>,
) -> Result<Option<Value>, Error> {
    let local = visit.conventions();
    let first = visit.today().max(after + 1.day());
    let last = first + (DAYS_AHEAD - 1).days();
    let diary = read_days(visit, first, last, moving).await?;
    Ok(first
        .series(1.day())
        .take_while(|date| *date <= last)
        .find_map(|date| {
            let start = free_times(visit, &diary, date, wanted).first()?.place.start;
            let label = format!("{}, from {}", local.short_date(date), local.time_of(start));
            Some(json!({ "date": date, "label": label }))
        }))
}

/// The times to choose from, those nearest to the one that was asked for, and the next day with room.
pub(super) async fn offer(
    visit: &Visit,
    typed: &Typed,
    moving: Option<&Booking>,
) -> Result<Value, Error> {
    let agent = visit.agent();
    let local = visit.conventions();
    let (date, wanted) = match (typed.date("date"), Wanted::read(agent, typed, moving)) {
        (Ok(date), Ok(wanted)) => (date.unwrap_or(visit.today()), wanted.in_full(agent, moving)),
        (Err(cause), _) | (_, Err(cause)) => return Ok(no_offer(visit, typed, &cause)),
    };
    let diary = read_days(visit, date, date, moving).await?;
    let free = free_times(visit, &diary, date, &wanted);
    let next = if free.is_empty() {
        next_with_room(visit, date, &wanted, moving).await?
    } else {
        None
    };

    let wall = |it: &FreeTime| agent.time_zone.to_datetime(it.place.start);
    let mut nearest: Vec<_> = free.iter().map(wall).collect();
    match chosen_time(typed)
        .ok()
        .flatten()
        .map(|time| local.time_on(date, time))
    {
        Some(asked) if !nearest.contains(&asked) => {
            nearest.sort_by_key(|it| it.duration_since(asked).abs())
        }
        _ => nearest.clear(),
    }
    nearest.truncate(NEAREST_TIMES);
    nearest.sort();

    let mut choices: Vec<_> = free
        .iter()
        .map(|it| {
            (
                wall(it),
                it.left.map(|(left, noun)| counted(left, noun) + " left"),
            )
        })
        .collect();
    // A booking can keep its own time, even one that has passed or is off the grid. And a chosen time is never dropped.
    let own = moving.filter(|it| local.day_of(it.place.start) == date);
    let own = own.map(|it| (agent.time_zone.to_datetime(it.place.start), "its time now"));
    let picked = typed
        .time("time")
        .ok()
        .flatten()
        .map(|time| local.time_on(date, time));
    let fits = |at| {
        let plan = bookings::DayPlan::new(agent, &wanted, date, &diary);
        let place = agent
            .time_zone
            .to_timestamp(at)
            .ok()
            .and_then(|start| plan.fit(start, true).ok());
        place.is_some_and(|place| place.end > visit.now())
    };
    let is_nothing_free = free.is_empty() && !picked.is_some_and(fits);
    let picked = picked.map(|at| (at, if fits(at) { "free" } else { "not free" }));
    for (at, note) in own.into_iter().chain(picked) {
        if choices.iter().all(|(other, _)| other.time() != at.time()) {
            choices.push((at, Some(note.into())));
        }
    }
    choices.sort();
    // A window is named by both of its ends.
    let label = |at: &DateTime| {
        let start = agent.time_zone.to_timestamp(*at).ok();
        let own = moving
            .map(|it| it.place.clone())
            .filter(|it| Some(it.start) == start);
        let place = own.or_else(|| wanted.place_at(agent, start?));
        place
            .filter(|it| it.kind == SlotKind::Window)
            .map_or(local.time(at.time()), |it| local.start_of(&it))
    };
    let choices = choices.iter().map(|(at, note)| json!({ "value": when::time_text(at.time()), "label": label(at), "note": note }));
    let is_full = !diary.full_days(agent, &local.whole_day(date)).is_empty();
    Ok(json!({
        "day": local.short_date(date),
        "times": choices.collect::<Vec<_>>(),
        "problem": is_nothing_free.then(|| format!("Nothing is free on {}.", local.short_date(date))),
        "nearest": nearest.iter().map(label).collect::<Vec<_>>(),
        "next": next,
        "full": is_full.then(|| sentence(bookings::DAY_IS_FULL)),
    }))
}

/// Only the time that was picked, and why there are no others.
pub(super) fn no_offer(visit: &Visit, typed: &Typed, cause: &str) -> Value {
    let picked = typed.time("time").ok().flatten();
    let choice = picked.map(
        |time| json!({ "value": when::time_text(time), "label": visit.conventions().time(time) }),
    );
    json!({ "problem": sentence(cause), "times": Vec::from_iter(choice) })
}
