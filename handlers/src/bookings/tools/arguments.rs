//! Reads dates, times, staff and services as the model gave them.

use jiff::{
    ToSpan,
    civil::{Date, DateTime, Time},
};
use orbit_hooks_app::ToolError;
use serde_json::{Map, Value};

use crate::{
    bookings::{
        booking::Fields,
        rules::{
            by_phone::request::Described,
            diary::slot::{SlotKind, SlotQuery},
            own_fields::{read_answers, read_fields},
        },
    },
    calls::{ActiveCall, ConfiguredCall},
    config::{Agent, Phone},
    speech::{names, when},
};

pub(super) fn today(call: &ActiveCall<'_>) -> Date {
    call.agent()
        .time_zone
        .to_datetime(call.businesses().clock().business())
        .date()
}

pub(super) fn bad_date(call: &ActiveCall<'_>, problem: &str) -> ToolError {
    let (today, weekday) = (today(call), call.agent().language.weekday(today(call)));
    ToolError::invalid(format!(
        "{problem} Give date as YYYY-MM-DD. Today is {weekday} {today}."
    ))
}

/// A date, even one that has passed.
pub(super) fn any_date(call: &ActiveCall<'_>, text: &str) -> Result<Date, ToolError> {
    let language = call.agent().language;
    when::date_in(language, text, today(call)).ok_or_else(|| {
        match when::ambiguity(language, text, today(call)) {
            Some(days) => bad_date(
                call,
                &format!("That could be {days}. Ask the caller which they mean."),
            ),
            None => bad_date(call, "That is not a date that can be read."),
        }
    })
}

pub(super) fn date(call: &ActiveCall<'_>, text: &str) -> Result<Date, ToolError> {
    Some(any_date(call, text)?)
        .filter(|date| *date >= today(call))
        .ok_or_else(|| bad_date(call, "That date has passed."))
}

/// A time of day. `4` is in the afternoon where the business is open only then.
pub(super) fn time_of_day(call: &ActiveCall<'_>, text: &str) -> Result<Time, ToolError> {
    let times = times(text)?;
    let hours = &call.agent().hours;
    let wall_times = |time: Time| {
        today(call)
            .series(1.day())
            .take(8)
            .map(move |date| date.to_datetime(time))
    };
    // The moment of closing counts too, as in "before 4".
    let is_open = |time: &&Time| {
        wall_times(**time).any(|wall| hours.is_open(wall) || hours.is_open(wall - 1.minute()))
    };
    Ok(*times.iter().find(is_open).unwrap_or(&times[0]))
}

fn times(text: &str) -> Result<Vec<Time>, ToolError> {
    Some(when::times(text))
        .filter(|times| !times.is_empty())
        .ok_or_else(unreadable_time)
}

fn unreadable_time() -> ToolError {
    ToolError::invalid("Give time as 24-hour HH:MM, such as 15:30.")
}

/// The moment that the caller means, going by the business's hours, and by its sessions or windows.
pub(super) fn moment(
    call: &ActiveCall<'_>,
    wanted: &SlotQuery,
    day: &str,
    time: &str,
) -> Result<DateTime, ToolError> {
    let agent = call.agent();
    let date = date(call, day)?;
    let times = booking_times(agent, time)?;
    let picks_one = |wall: &DateTime| {
        let instant = agent.time_zone.to_timestamp(*wall).ok();
        instant
            .and_then(|it| wanted.place_at(agent, it))
            .is_some_and(|place| place.kind != SlotKind::Appointment)
    };
    let fixed = times
        .iter()
        .map(|time| date.to_datetime(*time))
        .find(picks_one);
    fixed
        .or_else(|| when::meant(&agent.hours, date, &times))
        .ok_or_else(unreadable_time)
}

/// As [`times`], but a window may also be named as the answers name it, by both of its ends.
pub(super) fn booking_times(agent: &Agent, text: &str) -> Result<Vec<Time>, ToolError> {
    let is_clock = |text: &str| Time::strptime("%H:%M", text.trim()).is_ok();
    match text.split_once(['-', '–']) {
        Some((start, end))
            if agent.booking().windows.is_some() && is_clock(start) && is_clock(end) =>
        {
            times(start)
        }
        _ => times(text),
    }
}

/// What the caller says of a booking that they have, which is also their proof. It takes `booked_<field>` out of
/// the tool's `other` arguments.
pub(crate) fn described(
    call: &orbit_hooks_app::Call,
    names: impl IntoIterator<Item = String>,
    dates: impl IntoIterator<Item = String>,
    other: &mut Map<String, Value>,
) -> Result<Described, ToolError> {
    let active = call.active()?;
    let mut described = Described {
        names: names
            .into_iter()
            .map(|name| names::one_line(&name, 80))
            .collect(),
        dates: dates
            .into_iter()
            .map(|text| any_date(&active, &text))
            .collect::<Result<_, _>>()?,
        ..Described::default()
    };
    if let Some(key) = active.agent().booking().proof_field()
        && let Some(value) = other.remove(&format!("booked_{key}"))
    {
        let unreadable =
            |cause| ToolError::invalid(format!("booked_{cause}. Ask the caller, then try again."));
        described.field = read_fields(active.agent(), [(key, value)])
            .map_err(unreadable)?
            .remove(key);
    }
    Ok(described)
}

/// Takes the business's own fields out of `other`, since a value such as a pet's name can show which booking is
/// meant. The field that is the proof stays behind, or it could be guessed at without a count.
pub(super) fn telling_fields(
    agent: &Agent,
    other: &mut Map<String, Value>,
) -> Result<Fields, ToolError> {
    let keys = agent
        .booking()
        .fields
        .keys()
        .filter(|key| Some(key.as_str()) != agent.booking().proof_field());
    let given: Vec<_> = keys
        .filter_map(|key| Some((key.as_str(), other.remove(key)?)))
        .collect();
    read_fields(agent, given)
        .map_err(|cause| ToolError::invalid(format!("{cause}. Try again without it.")))
}

/// Reports the arguments that a tool had no use for.
pub(crate) fn ignore(call: &orbit_hooks_app::Call, other: &Map<String, Value>) {
    other.keys().for_each(|name| call.note_ignored(name));
}

pub(super) fn wanted(
    call: &orbit_hooks_app::Call,
    staff: Option<&str>,
    service: Option<&str>,
) -> Result<SlotQuery, ToolError> {
    let agent = call.agent()?;
    for (name, given, none) in [
        ("staff", staff, agent.staff().is_empty()),
        ("service", service, agent.services().is_empty()),
    ] {
        if given.is_some() && none {
            call.note_ignored(name);
        }
    }
    // The other half is for the commit, and for a second try after a conflict.
    let search = call.deadline().remaining() / 2;
    Ok(SlotQuery::named(agent, staff, service)
        .map_err(ToolError::invalid)?
        .searching_for(search))
}

/// Fails where the business requires a service and none was named.
pub(super) fn expect_service(agent: &Agent, wanted: &SlotQuery) -> Result<(), ToolError> {
    if !wanted.lacks_required_service(agent) {
        return Ok(());
    }
    let services: Vec<_> = agent
        .services()
        .values()
        .map(|service| service.name.as_str())
        .collect();
    Err(ToolError::invalid(format!(
        "Ask which service the caller needs. service must be one of: {}.",
        services.join(", ")
    )))
}

/// `None` for a business that does not count guests.
pub(super) fn party_size(
    call: &orbit_hooks_app::Call,
    given: Option<u32>,
) -> Result<Option<u32>, ToolError> {
    match given {
        Some(_) if !call.agent()?.counts_guests() => call.note_ignored("party_size"),
        Some(0) => {
            return Err(ToolError::invalid(
                "party_size must be at least 1. Ask how many people are coming.",
            ));
        }
        _ => return Ok(given),
    }
    Ok(None)
}

pub(super) fn name(given: &str) -> Result<String, ToolError> {
    names::full_name(given).ok_or_else(|| ToolError::invalid("Ask for the person's name."))
}

pub(crate) fn callback(agent: &Agent, given: Option<&str>) -> Result<Option<Phone>, ToolError> {
    let unusable = || {
        ToolError::invalid(
            "phone is not a whole number. Ask for it with its area code, or leave it out.",
        )
    };
    given
        .map(|text| agent.phone(text).ok_or_else(unusable))
        .transpose()
}

/// The business's own fields among a tool's `other` arguments. The rest are reported as ignored.
pub(super) fn fields(
    call: &orbit_hooks_app::Call,
    mut other: Map<String, Value>,
) -> Result<Fields, ToolError> {
    let agent = call.agent()?;
    other
        .keys()
        .filter(|name| !agent.booking().fields.contains_key(*name))
        .for_each(|name| call.note_ignored(name));
    let given = agent.booking().fields.iter().filter_map(|(name, field)| {
        // "None" usually means that the model left an argument out, but it is an answer to "any allergies?".
        let none = call.sent_argument(name).filter(|sent| {
            sent.as_str()
                .is_some_and(|text| text.trim().eq_ignore_ascii_case("none"))
        });
        let none = none.filter(|none| {
            (field.required || !field.choices.is_empty()) && field.read(none).is_ok()
        });
        Some((name.as_str(), other.remove(name).or(none.cloned())?))
    });
    read_answers(agent, given)
        .map_err(|cause| ToolError::invalid(format!("{cause}. Ask the caller, then try again.")))
}
