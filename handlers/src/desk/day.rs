//! The day's page.

use futures_util::future::{try_join, try_join_all, try_join4};
use jiff::{SignedDuration, Timestamp, ToSpan, civil::Date};
use orbit_hooks_records::Error;
use serde_json::{Value, json};

use super::{
    attendance, cards, conventions::Conventions, grid::Grid, page::Page, to_tell, typed::sentence,
    visit::Visit,
};
use crate::{
    bookings::{self, Diary},
    calendars, messages,
    speech::when,
};

/// Keeps a page well under Lambda's 6 MB.
const MAX_IN_A_DAY: usize = 2000;
const MESSAGES_IN_VIEW: usize = 5;
/// One read's worth. The urgent messages come first.
const ALERTS_LOOKED_AT: usize = 100;
const LOOK_AHEAD: SignedDuration = SignedDuration::from_hours(31 * 24);

fn opening_hours(local: &Conventions<'_>, date: Date) -> Vec<String> {
    let written = |text: &str| when::time(text).map_or("midnight".into(), |time| local.time(time));
    let ranges = local.agent.hours.on(date);
    ranges
        .iter()
        .filter_map(|range| range.split_once('-'))
        .map(|(from, to)| format!("{} to {}", written(from), written(to)))
        .collect()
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
        json!({ "confirmation": it.confirmation, "moment": local.moment_booked(it.start, None), "text": it.description() })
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

/// The first booking after an empty day that ends at `after`. `diary` may have the days after it already.
async fn first_after(
    visit: &Visit,
    after: Timestamp,
    diary: Option<&Diary<'_>>,
) -> Result<Value, Error> {
    let ahead = after..after + LOOK_AHEAD;
    let diary = match diary {
        Some(diary) => diary,
        None => &bookings::read_diary(&visit.businesses, &visit.agent().id, &ahead).await?,
    };
    let mut holds = diary.holds(&ahead).into_iter();
    let Some(next) = holds.find(|hold| hold.confirmation.is_some() && hold.place.start >= after)
    else {
        return Ok(Value::Null);
    };
    let local = visit.conventions();
    let clashes = bookings::clashes_in(&visit.businesses, local.agent, diary, &[next]).await?;
    let start = next.place.start;
    Ok(
        json!({ "date": local.day_of(start), "moment": local.moment_of(&next.place), "clash": clashes.has(next) }),
    )
}

pub(super) async fn show(visit: Visit) -> Page {
    let businesses = &visit.businesses;
    let agent = visit.agent();
    let local = visit.conventions();
    let date = visit.date();
    let day = local.whole_day(date);
    // A page that was empty a moment ago says so, which spares it a second read to find the next booking.
    let was_empty = visit.query.has("empty");
    let mut span = bookings::span(agent, date, date);
    if was_empty {
        span.end += LOOK_AHEAD;
    }
    let (diary, mut messages, notices, unsettled) = try_join4(
        bookings::read_diary(businesses, &agent.id, &span),
        messages::messages(businesses, agent),
        calendar_notices(&visit),
        bookings::unsettled(businesses, agent, to_tell::count_untold(&visit)),
    )
    .await?;
    messages.retain(|message| message.done_at.is_none());

    let mut holds = diary.holds(&day);
    holds.retain(|hold| hold.confirmation.is_some() && hold.place.start >= day.start);
    let count = holds.len();
    let guests: u32 = holds.iter().map(|hold| hold.party_size).sum();
    holds.truncate(MAX_IN_A_DAY);
    let (mut booked, clashes) = try_join(
        bookings::bookings_in(businesses, &holds),
        bookings::clashes_in(businesses, agent, &diary, &holds),
    )
    .await?;
    booked.sort_by_cached_key(|it| (it.place.start, it.name.to_lowercase()));
    let later = match count {
        0 => first_after(&visit, day.end, was_empty.then_some(&diary)).await?,
        _ => Value::Null,
    };

    let grid = Grid::new(&local, (date, visit.now()), &diary, &booked, &clashes);
    let next_start = grid.as_ref().and_then(Grid::next_start);
    let next = booked
        .iter()
        .filter(|it| Some(it.place.start) == next_start);
    let next: Vec<_> = next
        .map(|it| cards::booking(&local, it, &clashes))
        .collect();
    let looked_at = if agent.alerts().is_some() {
        ALERTS_LOOKED_AT
    } else {
        MESSAGES_IN_VIEW
    };
    let open: Vec<_> = messages.iter().take(looked_at).collect();
    let open = cards::messages(businesses, &local, &open).await?;
    let is_full = !diary.full_days(agent, &day).is_empty();
    visit.page("day.html", json!({
        "date": date, "title": local.long_date(date), "earlier": date - 1.day(), "later": date + 1.day(),
        "hours": opening_hours(&local, date),
        "count": count, "is_cut_short": count > MAX_IN_A_DAY, "most": MAX_IN_A_DAY,
        "guests": agent.booking().max_party_size().map(|_| guests),
        "grid": grid.as_ref().map(Grid::to_json),
        "now": (date == visit.today()).then(|| local.time_of(visit.now())), "next": next, "next_day": later,
        "clash_count": unsettled.clashes.len(), "first_clash": unsettled.clashes.first().map(|it| local.moment_booked(*it, None)),
        "has_limits": agent.has_classes() || !agent.resources().is_empty() || agent.booking().windows.is_some(),
        "to_ring": unsettled.untold.to_ring,
        "full": is_full.then(|| sentence(bookings::DAY_IS_FULL)),
        "alerts_to_see_to": open.iter().filter(|it| it["alert"]["needs_attention"] == true).count(),
        "messages": open[..open.len().min(MESSAGES_IN_VIEW)],
        "register": attendance::register(&visit, &booked),
        "message_count": messages.len(),
        "notices": notices,
    }))
}
