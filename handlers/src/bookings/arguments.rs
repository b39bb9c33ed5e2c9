//! Reads dates, times, staff and services as the model gave them.

use jiff::civil::{Date, DateTime, Time};
use orbit_hooks_app::ToolError;
use orbit_hooks_business::{Call, Described, SlotQuery, when};

use crate::agents::ConfiguredCall;

pub(super) fn date(call: &Call<'_>, text: &str) -> Result<Date, ToolError> {
    let today = call.agent().time_zone.to_datetime(call.business().clock().business()).date();
    let problem = match when::date(text, today) {
        Some(date) if date >= today => return Ok(date),
        Some(_) => "That date has passed.",
        None => "That is not a date that can be read one way only.",
    };
    let weekday = when::weekday_name(today);
    Err(ToolError::invalid(format!("{problem} Give date as YYYY-MM-DD. Today is {weekday} {today}.")))
}

fn times(text: &str) -> Result<Vec<Time>, ToolError> {
    Some(when::times(text)).filter(|times| !times.is_empty()).ok_or_else(unreadable_time)
}

fn unreadable_time() -> ToolError {
    ToolError::invalid("Give time as 24-hour HH:MM, such as 15:30.")
}

/// The moment that the caller means, going by the business's hours.
pub(super) fn moment(call: &Call<'_>, day: &str, time: &str) -> Result<DateTime, ToolError> {
    when::meant(&call.agent().hours, date(call, day)?, &times(time)?).ok_or_else(unreadable_time)
}

/// What the caller said of a booking that they have.
pub(super) fn described(
    call: &Call<'_>,
    day: Option<&str>,
    time: Option<&str>,
    name: Option<String>,
) -> Result<Described, ToolError> {
    let mut described = Described::default();
    described.date = day.map(|text| date(call, text)).transpose()?;
    described.times = time.map(times).transpose()?.unwrap_or_default();
    described.name = name;
    Ok(described)
}

pub(super) fn wanted(
    call: &orbit_hooks_app::Call,
    staff: Option<&str>,
    service: Option<&str>,
) -> Result<SlotQuery, ToolError> {
    let agent = call.agent()?;
    for (name, given, none) in
        [("staff", staff, agent.staff.is_empty()), ("service", service, agent.services.is_empty())]
    {
        if given.is_some() && none {
            call.note_ignored(name);
        }
    }
    // The other half is for the commit, and for a second try after a conflict.
    let search = call.deadline().remaining() / 2;
    Ok(SlotQuery::named(agent, staff, service).map_err(ToolError::invalid)?.searching_for(search))
}
