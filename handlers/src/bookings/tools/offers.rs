//! How free times, and the reason that a time is not free, are put to the model.

use jiff::civil::{Date, Time};
use serde_json::{Value, json};

use crate::{
    bookings::rules::diary::{
        day_offer::{Availability, Offered},
        offers::SESSIONS_OFFERED,
        reason::Reason,
        slot::SlotKind,
    },
    config::Agent,
    speech::when::time_text,
};

/// Goes with every window that is offered.
pub(super) const ABOUT_WINDOWS: &str =
    "These are arrival windows. Always say both ends, and never promise a time of arrival.";

pub(super) fn joined(mut first: Value, second: Value) -> Value {
    if let (Some(first), Value::Object(second)) = (first.as_object_mut(), second) {
        first.extend(second);
    }
    first
}

fn times_of(kind: SlotKind, offered: &Offered) -> Value {
    let (time, until) = (time_text(offered.time), time_text(offered.until));
    let mut json = json!({ "time": time, "until": until });
    if kind == SlotKind::Window {
        json["arrival_window"] = format!("{time}-{until}").into();
    }
    if let Some(left) = offered.places_left {
        json["places_left"] = left.into();
    }
    json
}

/// One free time among those of several days.
pub(super) fn dated(agent: &Agent, kind: SlotKind, date: Date, offered: &Offered) -> Value {
    let day = json!({ "date": date, "weekday": agent.language.weekday(date) });
    let mut json = joined(day, times_of(kind, offered));
    if let Some(night) = agent.hours.night_of(date.to_datetime(offered.time)) {
        json["night_of"] = json!(night);
    }
    json
}

fn day(
    agent: &Agent,
    kind: SlotKind,
    (date, asked): (Date, Option<Time>),
    slots: &[Offered],
) -> Value {
    let starts = slots.iter().map(|slot| slot.time);
    let texts: Vec<_> = starts.clone().map(time_text).collect();
    let mut day = json!({ "slots": texts, "date": date, "weekday": agent.language.weekday(date) });
    let whole = || slots.iter().map(|slot| times_of(kind, slot)).collect();
    match kind {
        SlotKind::Window => day["windows"] = whole(),
        SlotKind::Class => day["sessions"] = whole(),
        SlotKind::Appointment => {}
    }
    if let Some(night) = asked
        .into_iter()
        .chain(starts)
        .find_map(|time| agent.hours.night_of(date.to_datetime(time)))
    {
        day["night_of"] = json!(night);
    }
    day
}

fn not_offered(agent: &Agent, offer: &Availability) -> String {
    let Some(service) = agent.service(offer.service.as_ref()) else {
        return "That is not offered then.".into();
    };
    match service.weekly_times(agent.language) {
        Some(times) => format!(
            "{} is not offered then. Its usual times are {times}.",
            service.name
        ),
        None => format!("{} is not offered then.", service.name),
    }
}

fn why_not(agent: &Agent, offer: &Availability, reason: Reason) -> String {
    let is_window = offer.kind == SlotKind::Window;
    let when = if offer.time.is_some() {
        "then"
    } else {
        "for long enough that day"
    };
    match reason {
        Reason::Closed | Reason::TooSoon if offer.hours.is_empty() => {
            "The business is closed that day.".into()
        }
        Reason::Closed if offer.time.is_none() => "No appointment fits that day's hours.".into(),
        Reason::Closed if is_window && offer.asked.is_some() => format!(
            "The business is not open for all of that window. That day's hours are {}.",
            offer.hours.join(" and ")
        ),
        Reason::Closed => format!(
            "That does not fit the hours of that day, which are {}.",
            offer.hours.join(" and ")
        ),
        Reason::TooSoon if is_window => "That window has begun, or is too soon to book.".into(),
        Reason::TooSoon => "That has passed, or is too soon to book.".into(),
        Reason::StaffAway if offer.kind == SlotKind::Class => {
            "That session cannot run, because a teacher is away.".into()
        }
        Reason::StaffAway if is_window => {
            "Nobody who can take it works for all of that window.".into()
        }
        Reason::StaffAway => "Nobody who can take it works then.".into(),
        Reason::NotOffered => not_offered(agent, offer),
        Reason::NotASlot if is_window => "That time is in no arrival window.".into(),
        Reason::NotASlot => "Appointments do not start at that minute.".into(),
        Reason::TooFarAhead => format!(
            "Bookings can be made up to {} days ahead.",
            agent.booking().max_days_ahead
        ),
        Reason::SessionCancelled => "That session is cancelled.".into(),
        Reason::Full => match offer.asked.and_then(|asked| asked.places_left) {
            Some(0) => "That session is full.".into(),
            Some(1) => "That session has only 1 place left.".into(),
            Some(left) => format!("That session has only {left} places left."),
            None => "No session that day has enough places left.".into(),
        },
        Reason::Short(_) => format!(
            "{} is not free {when}.",
            reason.short_of(agent).unwrap_or_default()
        ),
        Reason::DayFull if !offer.slots.is_empty() => "That part of the day is full.".into(),
        Reason::Taken if offer.kind == SlotKind::Class => {
            "That session cannot be booked, because something else takes up its time.".into()
        }
        Reason::Taken if offer.time.is_some() && is_window => "That window is taken.".into(),
        Reason::Taken if offer.time.is_some() => "That time is taken.".into(),
        Reason::DayFull | Reason::Taken => "That day is full.".into(),
    }
}

fn what_next(offer: &Availability, reason: Reason) -> &'static str {
    match (offer.kind, offer.slots.is_empty(), offer.later.is_empty()) {
        (SlotKind::Class, false, _) | (SlotKind::Class, _, false) => {
            "Offer those in next_sessions."
        }
        (SlotKind::Window, false, _) => "Offer those in windows.",
        (_, false, _) => "Offer the times in slots.",
        (_, _, false) => "Offer the times in next_available.",
        _ if reason == Reason::TooFarAhead => "Ask for an earlier date.",
        _ if offer.search_cut_short => {
            "The search for another day ran out of time. Ask the caller for a later date, and check that."
        }
        _ => {
            "No later day has room. Ask for an earlier date, or offer to transfer the caller to a person."
        }
    }
}

/// The day's other sessions with room, and then the first of the later ones.
fn next_sessions(agent: &Agent, offer: &Availability) -> Value {
    let later = offer
        .later
        .iter()
        .flat_map(|(date, slots)| slots.iter().map(|slot| (*date, slot)));
    let all = offer
        .slots
        .iter()
        .map(|slot| (offer.date, slot))
        .chain(later.take(SESSIONS_OFFERED));
    all.map(|(date, slot)| dated(agent, offer.kind, date, slot))
        .collect()
}

fn message(agent: &Agent, offer: &Availability) -> Option<String> {
    let mut parts = Vec::new();
    if let Some(reason) = offer.refused {
        parts.extend([
            why_not(agent, offer, reason),
            what_next(offer, reason).into(),
        ]);
    }
    if offer.kind == SlotKind::Window && offer.slots.len() + offer.later.len() > 0 {
        parts.push(ABOUT_WINDOWS.into());
    }
    (!parts.is_empty()).then(|| parts.join(" "))
}

/// `verdict` is the key that says whether the request could be met.
pub(super) fn offer(verdict: &str, agent: &Agent, offer: &Availability) -> Value {
    let kind = offer.kind;
    let mut answer = joined(
        json!({ verdict: offer.refused.is_none() }),
        day(agent, kind, (offer.date, offer.time), &offer.slots),
    );
    match (offer.asked, offer.time) {
        (Some(mut asked), _) if kind != SlotKind::Appointment || offer.refused.is_none() => {
            // Places in a session that cannot be booked are not on offer.
            asked.places_left = asked
                .places_left
                .filter(|_| matches!(offer.refused, None | Some(Reason::Full)));
            answer = joined(answer, times_of(kind, &asked));
        }
        (_, Some(time)) => answer["time"] = time_text(time).into(),
        _ => {}
    }
    let too_far = offer.refused == Some(Reason::TooFarAhead);
    let next_day = offer.later.first().filter(|_| offer.slots.is_empty());
    let is_refused_class = kind == SlotKind::Class && offer.refused.is_some();
    let extras = [
        (
            "latest_slot",
            offer.latest.map(|time| json!(time_text(time))),
        ),
        ("reason", offer.refused.map(|reason| json!(reason.code()))),
        (
            "short_of",
            offer
                .refused
                .and_then(|reason| reason.short_of(agent))
                .map(Value::from),
        ),
        (
            "max_days_ahead",
            too_far.then(|| json!(agent.booking().max_days_ahead)),
        ),
        (
            "next_available",
            next_day.map(|(date, slots)| day(agent, kind, (*date, None), slots)),
        ),
        (
            "next_sessions",
            is_refused_class.then(|| next_sessions(agent, offer)),
        ),
        ("message", message(agent, offer).map(Value::from)),
    ];
    for (name, value) in extras {
        if let Some(value) = value {
            answer[name] = value;
        }
    }
    answer
}
