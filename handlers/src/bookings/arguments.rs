//! Reads dates, times, staff and services as the model gave them.

use jiff::civil::{Date, Time};
use orbit_hooks_app::ToolError;
use orbit_hooks_business::{Call, SlotQuery, when};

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

pub(super) fn time(text: &str) -> Result<Time, ToolError> {
    when::time(text).ok_or_else(|| ToolError::invalid("Give time as 24-hour HH:MM, such as 15:30."))
}

pub(super) fn wanted(
    call: &Call<'_>,
    staff: Option<&str>,
    service: Option<&str>,
) -> Result<SlotQuery, ToolError> {
    SlotQuery::named(call.agent(), staff, service).map_err(ToolError::invalid)
}
